# A web server that overrides one value of its group.
groups: [web]
classes:
  nginx:
    worker_processes: 4
meta:
  address: 192.0.2.11
