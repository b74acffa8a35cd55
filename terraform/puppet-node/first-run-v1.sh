#!/bin/sh
# Run once by cloud-init: first-run.sh CERTNAME SERVER PORT
# Puppet is asked where its files go, since its own packages and the distributions' differ.
set -eu
here=$(dirname "$0")
PATH=$PATH:/opt/puppetlabs/bin

if ! command -v puppet >/dev/null; then
  echo "puppet is not installed; add it to the image or to cloud_config, then run: sh $0 $*" >&2
  exit 1
fi

puppet config set certname "$1" --section main
puppet config set server "$2" --section main
puppet config set serverport "$3" --section main

attributes=$(puppet config print csr_attributes --section agent)
install -D -m 600 "$here/csr_attributes.yaml" "$attributes"
if [ -s "$here/ca.pem" ]; then
  install -D -m 644 "$here/ca.pem" "$(puppet config print localcacert --section agent)"
fi

# Not --test, which would copy the contents of changed files into cloud-init's log.
status=0
puppet agent --onetime --no-daemonize --no-splay --verbose --detailed-exitcodes \
  --waitforcert 15 --maxwaitforcert 15m || status=$?

# 2 is a good run that changed something.
[ "$status" -eq 0 ] || [ "$status" -eq 2 ] || exit "$status"
rm -f "$attributes" "$here/csr_attributes.yaml"
