# Its own class, on top of what "base" gives every host.
classes:
  postgresql::server:
    port: 5432
meta:
  address: 192.0.2.21
