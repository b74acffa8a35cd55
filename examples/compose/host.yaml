# The example host. It is stored for the Puppet server's own container, whose certname is "puppet".
environment: production
classes:
  hello:
    greeting: Classified from Consul
