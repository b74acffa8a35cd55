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
certificate=$(puppet config print hostcert --section agent)
install -D -m 600 "$here/csr_attributes.yaml" "$attributes"
if [ -s "$here/ca.pem" ]; then
  install -D -m 644 "$here/ca.pem" "$(puppet config print localcacert --section agent)"
fi

# Each file is named after an extension, and holds the command that prints its value.
for file in "$here"/extensions/*; do
  [ -f "$file" ] || continue
  until value=$(sh "$file") && [ -n "$value" ]; do
    echo "the command in $file gave no value; trying again in 15 s" >&2
    sleep 15
  done
  # extension_requests is the last key in the file.
  sed -i 's/^\("extension_requests":\) {}$/\1/' "$attributes"
  printf '  "%s": "%s"\n' "${file##*/}" "$(printf %s "$value" | tr -d '[:cntrl:]' | sed 's/["\\]/\\&/g')" >>"$attributes"
done

# The server may be down, or the name may still have the previous machine's certificate. So there is no limit on
# tries until this machine has its own. After that, a run that gets no catalog is tried 20 times.
tries=0
while :; do
  # Not --test, which would copy the contents of changed files into cloud-init's log.
  status=0
  puppet agent --onetime --no-daemonize --no-splay --verbose --detailed-exitcodes --waitforcert 0 || status=$?
  case $status in
    0 | 2) break ;;          # 2 is a good run that changed something.
    4 | 6) exit "$status" ;; # The catalog was applied, and a resource failed.
  esac
  [ ! -s "$certificate" ] || tries=$((tries + 1))
  [ "$tries" -lt 20 ] || exit "$status"
  echo "puppet exited with $status; trying again in 15 s" >&2
  sleep 15
done
rm -f "$attributes" "$here/csr_attributes.yaml"
