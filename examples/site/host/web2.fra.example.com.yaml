# In "web" by this list, and in "frankfurt" by its name.
groups: [web]
environment: staging
meta:
  address: 192.0.2.12
