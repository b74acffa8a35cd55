#!/bin/sh
# request.sh METHOD PATH [CURL OPTION]...
# Needs curl 7.76. The token goes through a descriptor, where no process list shows it.
set -eu
: "${PUPPET_ENC_URL:?export the URL of puppet-enc}" "${PUPPET_ENC_TOKEN:?export a token}"
method=$1 path=$2
shift 2
curl -q --silent --show-error --fail-with-body --globoff --retry 5 --retry-connrefused --max-time 120 \
  --request "$method" --header @/dev/fd/3 "$@" --url "${PUPPET_ENC_URL%/}$path" 3<<END
Authorization: Bearer $PUPPET_ENC_TOKEN
END
