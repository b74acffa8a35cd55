# Hosts join by listing it under "groups".
parent: base
classes:
  nginx:
    worker_processes: 2
    gzip: true
