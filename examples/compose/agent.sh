#!/bin/sh
# One run of a Puppet agent, as the machine $CERTNAME. Its first run asks for a certificate with $ENROLMENT_TOKEN.
set -eu

home=$(mktemp -d)
if [ -n "${ENROLMENT_TOKEN:-}" ]; then
  printf 'custom_attributes:\n  challengePassword: "%s"\n' "$ENROLMENT_TOKEN" >"$home/csr_attributes.yaml"
fi

# Only the certificate outlasts the run.
exec puppet agent --test --server puppet --certname "$CERTNAME" --waitforcert 0 --ssldir /etc/puppetlabs/puppet/ssl \
  --confdir "$home" --vardir "$home/var" --codedir "$home/code" --rundir "$home/run" --logdir "$home/log" \
  --publicdir "$home/public" "$@"
