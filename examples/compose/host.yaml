# The example host: the Puppet server's own container, whose certname is "puppet".
environment: production
classes:
  hello:
    greeting: Classified from Consul
