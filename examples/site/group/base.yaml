# Every stored host under example.com. A name with no host key gets nothing from it.
match: "*.example.com"
environment: production
classes:
  base:
  ntp:
    servers: [ntp1.example.com, ntp2.example.com]
parameters:
  datacenter: ams1
