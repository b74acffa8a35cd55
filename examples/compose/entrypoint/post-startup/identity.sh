#!/bin/sh
# The OpenVox image runs this once the server has been launched. It has the CA sign a certificate for the service,
# and hands that over. It cannot be done earlier: a certificate made offline would get every right at the CA.
set -eu

certname=puppet-enc
ssl=$(puppet config print ssldir)

if [ ! -e "$ssl/certs/$certname.pem" ]; then
  tries=0
  until puppetserver ca list --all >/dev/null 2>&1; do
    tries=$((tries + 1))
    [ "$tries" -lt 150 ] || { echo 'The CA does not answer; see the log above.' >&2; exit 1; }
    sleep 2
  done
  # An interrupted start can leave a key or a request behind.
  rm -f "$ssl/private_keys/$certname.pem" "$ssl/public_keys/$certname.pem"
  puppetserver ca clean --certname "$certname" >/dev/null 2>&1 || true
  puppetserver ca generate --certname "$certname"
fi

# The folder's own mode keeps the key private. The health check waits for the last file.
install -m 644 "$ssl/certs/ca.pem" /opt/enc-identity/ca.pem
install -m 644 "$ssl/private_keys/$certname.pem" /opt/enc-identity/key.pem
install -m 644 "$ssl/certs/$certname.pem" /opt/enc-identity/cert.pem
