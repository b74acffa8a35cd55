# A stack for trying puppet-enc on one machine. See docs/containers.md.
#
#   export PUPPET_ENC_ADMIN_TOKEN=$(openssl rand -hex 32)
#   docker compose up --build --detach

services:
  consul:
    image: hashicorp/consul:1.21
    # Raft stays on loopback, so the data survives a change of the container's address.
    command: agent -server -bootstrap-expect=1 -node=consul -bind=127.0.0.1 -client=0.0.0.0 -ui
    environment:
      # Consul would otherwise refuse to start after a week off.
      CONSUL_LOCAL_CONFIG: '{"server_rejoin_age_max": "87600h"}'
    ports: ["127.0.0.1:8500:8500"]
    volumes: ["consul:/consul/data"]
    healthcheck:
      test: [CMD, consul, operator, raft, list-peers]
      interval: 3s
      retries: 20
    restart: unless-stopped

  set-up:
    build: .
    # New volumes belong to root.
    user: "0:0"
    entrypoint: [sh, /examples/compose/set-up.sh]
    environment:
      CONSUL_HTTP_ADDR: http://consul:8500
    volumes:
      - ./examples:/examples:ro
      - shim:/opt/enc-shim
      - identity:/opt/enc-identity
      - access:/etc/puppet-enc
    depends_on:
      consul: { condition: service_healthy }

  puppet:
    image: &openvox ghcr.io/openvoxproject/openvoxserver:8.17.0
    hostname: puppet
    environment:
      CERTNAME: puppet
      OPENVOXSERVER_HOSTNAME: puppet
      DNS_ALT_NAMES: localhost
      # The image would otherwise sign every request. entrypoint/enc.sh then sets the autosign executable.
      AUTOSIGN: "false"
      USE_OPENVOXDB: "false"
    ports: ["127.0.0.1:8140:8140"]
    volumes:
      - ./examples:/examples:ro
      - ./examples/compose/entrypoint:/container-custom-entrypoint.d:ro
      - ./examples/compose/modules:/etc/puppetlabs/code/modules:ro
      - shim:/opt/enc-shim:ro
      - identity:/opt/enc-identity
      - puppet-ca:/etc/puppetlabs/puppetserver/ca
      - puppet-ssl:/etc/puppetlabs/puppet/ssl
    healthcheck:
      # The service starts only once it has its certificate.
      test: test -s /opt/enc-identity/cert.pem && /healthcheck.sh
      interval: 10s
      timeout: 15s
      start_period: 5m
    depends_on:
      set-up: { condition: service_completed_successfully }
    restart: unless-stopped

  puppet-enc:
    build: .
    environment:
      CONSUL_HTTP_ADDR: http://consul:8500
      PUPPET_ENC_ACCESS_FILE: /etc/puppet-enc/access.yaml
      PUPPET_ENC_ADMIN_TOKEN: ${PUPPET_ENC_ADMIN_TOKEN:?set it to a new secret, such as the output of openssl rand -hex 32}
      # For commands that are run with `docker compose exec`.
      PUPPET_ENC_TOKEN: ${PUPPET_ENC_ADMIN_TOKEN}
      PUPPET_ENC_CA_URL: https://puppet:8140
      PUPPET_ENC_CA_CERT: /opt/enc-identity/ca.pem
      PUPPET_ENC_CA_CLIENT_CERT: /opt/enc-identity/cert.pem
      PUPPET_ENC_CA_CLIENT_KEY: /opt/enc-identity/key.pem
    ports: ["127.0.0.1:8150:8150"]
    volumes:
      - access:/etc/puppet-enc:ro
      - identity:/opt/enc-identity:ro
      - state:/var/lib/puppet-enc
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    depends_on:
      puppet: { condition: service_healthy }
    restart: unless-stopped

  # A machine to enrol and revoke: docker compose run --rm agent
  agent:
    image: *openvox
    profiles: [agent]
    entrypoint: [sh, /examples/compose/agent.sh]
    command: []
    environment:
      CERTNAME: web1.example.com
      ENROLMENT_TOKEN: ${ENROLMENT_TOKEN:-}
    volumes:
      - ./examples:/examples:ro
      - agent-ssl:/etc/puppetlabs/puppet/ssl

volumes:
  access:
  agent-ssl:
  consul:
  identity:
  puppet-ca:
  puppet-ssl:
  shim:
  state:
