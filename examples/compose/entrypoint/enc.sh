#!/bin/sh
# The OpenVox image runs this at each start, before the server. It points the server at the shim and the autosign
# executable, with the settings that install-shim printed, and lets the service's certificate use the CA.
set -eu

sed -n 's/^\([a-z_]*\) = /\1 /p' /opt/enc-shim/puppet.conf | while read -r setting value; do
  puppet config set --section server "$setting" "$value" </dev/null
done

# puppetserver does not start if a rule's name is there twice.
rules=/etc/puppetlabs/puppetserver/conf.d/auth.conf
grep -q 'puppet-enc certificate status' "$rules" || { echo; cat /examples/puppetserver/auth-rules.conf; } >>"$rules"
