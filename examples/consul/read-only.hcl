# For a service that only classifies, while Terraform writes to Consul with a token of its own.
# Change the prefix here if you change --prefix.
#
#   consul acl policy create -name puppet-enc-read-only -rules @read-only.hcl
#   consul acl token create -policy-name puppet-enc-read-only

# The service watches the whole prefix for changes. "list" is "read" and, under enable_key_list_policy, listing too.
key_prefix "puppet-enc/" {
  policy = "list"
}
