#!/bin/sh
# Runs before the Puppet server and the service start. It installs the shim; the first time, it also stores the example
# host and makes a token with which the Puppet server can only ask for answers and autosign decisions.
set -eu
umask 022

puppet-enc install-shim /opt/enc-shim/ --url http://puppet-enc:8150 --token-file /opt/enc-shim/token \
  >/opt/enc-shim/puppet.conf
# The Puppet server, whose group is 0, puts the service's key here. Only it and the service's user can enter.
install -d -o 1000 -g 0 -m 770 /opt/enc-identity
[ -e /etc/puppet-enc/access.yaml ] && [ -e /opt/enc-shim/token ] && exit 0

# cas=0 leaves an existing key as it is.
node --input-type=module --eval '
  const url = `${process.env.CONSUL_HTTP_ADDR}/v1/kv/puppet-enc/host/puppet?cas=0`;
  const reply = await fetch(url, { method: "PUT", body: Buffer.concat(await process.stdin.toArray()) });
  if (!reply.ok) throw new Error(`Consul answered ${reply.status}`);
' </examples/compose/host.yaml

# Only the Puppet server mounts this volume, and its user differs between releases of its image.
od -An -N32 -tx1 /dev/urandom | tr -d ' \n' >/opt/enc-shim/token
cat >/etc/puppet-enc/access.yaml <<YAML
version: 1
callers:
  - name: puppetserver
    token: "sha256:$(sha256sum </opt/enc-shim/token | cut -c1-64)"
    rights:
      classify: "*"
YAML
