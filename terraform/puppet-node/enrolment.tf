# Nothing here may use var.instance_id: the machine is built from these values.

locals {
  fixed_extensions = { for name, value in var.trusted_extensions : name => value if !contains(keys(var.boot_extensions), name) }

  # The first release stored the expiry alone. Later ones add a second word.
  is_v1_build   = length(split(" ", random_id.build.prefix)) == 1
  token_expires = split(" ", random_id.build.prefix)[0]
  token         = "enrol1-${replace(local.token_expires, "/[^0-9]/", "")}-${random_password.token.result}"
  token_sha256  = sha256(local.token)

  record = { version = 1, sha256 = local.token_sha256, expires = local.token_expires, extensions = local.fixed_extensions }
}

# This resource is replaced whenever the machine needs a new token. That includes any input that changes the cloud-init text,
# so a machine that is replaced because its user data changed never boots with a spent token.
resource "random_id" "build" {
  byte_length = 8

  keepers = {
    cloud_init = sha256(local.cloud_init_v1)
    rebuild_on = sha256(jsonencode(var.rebuild_on))
  }

  # The prefix stores the token's expiry. The clock is read only when this resource is created or replaced.
  prefix = "${timeadd(timestamp(), var.token_ttl)} v2"

  lifecycle {
    ignore_changes = [prefix]
  }

  # This makes the declaration the last thing that a block deletes, several steps after a renamed block writes its own.
  depends_on = [consul_keys.declaration]
}

# A new expiry always gets a new secret, so the holder of an old token cannot work out the next.
resource "random_password" "token" {
  length  = 43
  special = false

  keepers = {
    build = random_id.build.hex
  }
}

# The service marks a token as used under another key, so using it causes no drift here.
resource "consul_keys" "enrolment" {
  count = var.enrol ? 1 : 0

  key {
    path   = "${local.prefix}/enrolment/${local.certname}"
    delete = true

    # Version 2 is written only when it is needed, since an older service refuses it.
    value = (length(var.boot_extensions) == 0
      ? jsonencode(local.record)
      : jsonencode(merge(local.record, { version = 2, any_value = keys(var.boot_extensions) }))
    )
  }
}
