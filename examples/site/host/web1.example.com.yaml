# A web server, classified by its own document alone.
environment: production
classes:
  base:
  nginx:
    worker_processes: 4
parameters:
  datacenter: ams1
meta:
  address: 192.0.2.11
