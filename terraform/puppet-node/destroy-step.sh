# Asks the service to remove a machine's certificate. revocation.tf runs it, and sets the NODE_ variables.
[ -n "$NODE_URL" ] || exit 0

fail() {
  printf 'The certificate of %s was NOT revoked: %s\n' "$NODE_CERTNAME" "$1" >&2
  exit 1
}
command -v curl >/dev/null || fail 'curl is not installed; install it'
url=${PUPPET_ENC_DESTROY_URL:-$NODE_URL}
cacert=${PUPPET_ENC_CACERT:-$NODE_CACERT}
cert=${PUPPET_ENC_CLIENT_CERT:-$NODE_CLIENT_CERT}
key=${PUPPET_ENC_CLIENT_KEY:-$NODE_CLIENT_KEY}
attempts=${PUPPET_ENC_DESTROY_ATTEMPTS:-6}
[ "$attempts" -ge 1 ] 2>/dev/null || fail 'PUPPET_ENC_DESTROY_ATTEMPTS must be a whole number, 1 or more'

# The token reaches curl on standard input, where no process list shows it.
escaped() { LC_ALL=C tr -cd '!-~' | sed 's/["\\]/\\&/g'; }
if [ -n "$PUPPET_ENC_TOKEN_FILE" ]; then
  token=$(escaped <"$PUPPET_ENC_TOKEN_FILE") || fail 'PUPPET_ENC_TOKEN_FILE cannot be read; check its path'
else
  token=$(printf %s "$PUPPET_ENC_TOKEN" | escaped)
fi

set -- --silent --show-error --globoff --connect-timeout 10 --max-time 120 --request DELETE
[ -z "$cacert" ] || set -- "$@" --cacert "$cacert"
[ -z "$cert" ] || set -- "$@" --cert "$cert"
[ -z "$key" ] || set -- "$@" --key "$key"
base=$url
case $url in unix:*)
  set -- "$@" --unix-socket "${url#unix:}" --noproxy '*'
  base=http://localhost
esac
set -- "$@" --get --data-urlencode "instance_id=$NODE_INSTANCE_ID" --data-urlencode "declaration=$NODE_DECLARATION"
set -- "$@" --write-out '%{http_code}' --url "${base%/}/v1/certificates/$NODE_CERTNAME"

attempt=1
while :; do
  reply=$({ [ -z "$token" ] || printf 'header = "Authorization: Bearer %s"\n' "$token"; } | curl -q --config - "$@")
  code=$?
  body=${reply%???}
  status=${reply#"$body"}
  cause="$url answered $status $body"
  [ "$code" -eq 0 ] || cause="curl exited with $code for $url"
  case $code:$status:$body in
    0:200:*"\"certname\":\"$NODE_CERTNAME\""*) printf '%s\n' "$body"; exit 0 ;;
    0:401:* | 0:403:*) fail "$cause; set PUPPET_ENC_TOKEN to a token with the revoke right" ;;
    0:501:*) fail "$cause" ;;
    # Only temporary failures are retried: a busy or failing server, and a lost or refused connection.
    0:408:* | 0:429:* | 0:5??:* | [567]:* | 16:* | 18:* | 28:* | 35:* | 5[256]:* | 92:*) ;;
    0:*) fail "$cause; check that this is puppet-enc, or set PUPPET_ENC_DESTROY_URL" ;;
    *) fail "$cause; check PUPPET_ENC_CACERT, PUPPET_ENC_CLIENT_CERT and PUPPET_ENC_CLIENT_KEY" ;;
  esac
  [ "$attempt" -lt "$attempts" ] || fail "$cause; fix that and run again, with PUPPET_ENC_DESTROY_URL if the service moved"
  printf 'Attempt %s of %s: %s\n' "$attempt" "$attempts" "$cause" >&2
  sleep $((attempt * attempt))
  attempt=$((attempt + 1))
done
