# A child beats its parent, so these hosts get their own time server and datacenter.
parent: base
match: "*.fra.example.com"
classes:
  ntp:
    servers: [ntp.fra.example.com]
parameters:
  datacenter: fra1
