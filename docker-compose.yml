# A stack for trying puppet-enc on one machine. See docs/deployment.md.
#
#   export PUPPET_ENC_ADMIN_TOKEN=$(openssl rand -hex 32)
#   docker compose up --build --detach

services:
  consul:
    image: hashicorp/consul:1.21
    # Raft stays on loopback, so the data survives a change of the container's address.
    command: agent -server -bootstrap-expect=1 -node=consul -bind=127.0.0.1 -client=0.0.0.0 -ui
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
    entrypoint: [sh, /example/set-up.sh]
    environment:
      CONSUL_HTTP_ADDR: http://consul:8500
    volumes:
      - ./examples/compose:/example:ro
      - shim:/opt/enc-shim
      - access:/etc/puppet-enc
    depends_on:
      consul: { condition: service_healthy }

  puppet-enc:
    build: .
    environment:
      CONSUL_HTTP_ADDR: http://consul:8500
      PUPPET_ENC_ACCESS_FILE: /etc/puppet-enc/access.yaml
      PUPPET_ENC_ADMIN_TOKEN: ${PUPPET_ENC_ADMIN_TOKEN:?set it to a new secret, such as the output of openssl rand -hex 32}
    ports: ["127.0.0.1:8150:8150"]
    volumes:
      - access:/etc/puppet-enc:ro
      - state:/var/lib/puppet-enc
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    depends_on:
      set-up: { condition: service_completed_successfully }
    restart: unless-stopped

  puppet:
    image: ghcr.io/openvoxproject/openvoxserver:8.17.0
    hostname: puppet
    environment:
      CERTNAME: puppet
      OPENVOXSERVER_HOSTNAME: puppet
      DNS_ALT_NAMES: localhost
      # The image would otherwise sign every request.
      AUTOSIGN: "false"
      USE_OPENVOXDB: "false"
      EXTERNAL_NODES: /opt/enc-shim/enc-shim --url http://puppet-enc:8150 --token-file /opt/enc-shim/token
    ports: ["127.0.0.1:8140:8140"]
    volumes:
      - shim:/opt/enc-shim:ro
      - ./examples/compose/modules:/etc/puppetlabs/code/modules:ro
      - puppet-ca:/etc/puppetlabs/puppetserver/ca
      - puppet-ssl:/etc/puppetlabs/puppet/ssl
    depends_on:
      puppet-enc: { condition: service_healthy }
    restart: unless-stopped

volumes:
  access:
  consul:
  puppet-ca:
  puppet-ssl:
  shim:
  state:
