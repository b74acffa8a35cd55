# For Terraform, when it uses the puppet-node and puppet-group modules.
# Change the prefix here if you change --prefix.
#
#   consul acl policy create -name puppet-enc-terraform -rules @terraform.hcl
#   consul acl token create -policy-name puppet-enc-terraform

key_prefix "puppet-enc/host/" {
  policy = "write"
}

key_prefix "puppet-enc/group/" {
  policy = "write"
}

key_prefix "puppet-enc/enrolment/" {
  policy = "write"
}

# The machines and groups that should exist. Deleting a machine's keys here gets its certificate revoked.
key_prefix "puppet-enc/declared/" {
  policy = "write"
}
