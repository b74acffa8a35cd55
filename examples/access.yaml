# For `puppet-enc serve --access-file`. No known token has the hashes below: replace each with what
# `puppet-enc token NAME` prints.
version: 1
callers:
  - name: puppetserver
    token: "sha256:0000000000000000000000000000000000000000000000000000000000000001"
    rights:
      classify: "*"

  - name: terraform-web
    token: "sha256:0000000000000000000000000000000000000000000000000000000000000002"
    rights:
      read: "*.web.example.com"
      revoke: ["*.web.example.com", "lb?.example.com"]

  # A client certificate needs --tls-cert, --tls-key, --tls-ca and --tls-crl.
  # - name: operations
  #   certificate: ops.example.com
  #   rights: { read: "*", write: "*", revoke: "*" }
