# For a service that also writes documents, decommissions nodes and autosigns.
# Change the prefix here if you change --prefix.
#
#   consul acl policy create -name puppet-enc-read-write -rules @read-write.hcl
#   consul acl token create -policy-name puppet-enc-read-write

# The service watches the whole prefix for changes. "list" is "read" and, under enable_key_list_policy, listing too.
key_prefix "puppet-enc/" {
  policy = "list"
}

key_prefix "puppet-enc/host/" {
  policy = "write"
}

key_prefix "puppet-enc/group/" {
  policy = "write"
}

# `sync` records here which documents each source wrote.
key_prefix "puppet-enc/source/" {
  policy = "write"
}

# The hashes of enrolment tokens.
key_prefix "puppet-enc/enrolment/" {
  policy = "write"
}

# Autosigning records here that a token was used.
key_prefix "puppet-enc/spent/" {
  policy = "write"
}

# The public key that was signed for each machine that Terraform declares.
key_prefix "puppet-enc/signed/" {
  policy = "write"
}

# Services agree here on which of them revokes those machines' certificates.
key_prefix "puppet-enc/lease/" {
  policy = "write"
}

# `accept-loss` tells the other services here.
key_prefix "puppet-enc/loss/" {
  policy = "write"
}
