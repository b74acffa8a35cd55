# These keys tell the service that the machine should exist. It removes the machine's certificate once all of them
# have gone, or once the instance key names another machine. docs/terraform.md describes their format.

locals {
  declaration = {
    path         = "${local.prefix}/declared/node/${local.certname}/${random_id.declaration.hex}"
    certname     = local.certname
    token        = local.token_sha256
    user_data    = random_id.build.keepers.cloud_init
    existing     = !var.enrol || local.is_v1_build
    destroy_step = local.service_url != ""
  }
}

# Each module block has keys of its own, so a renamed block or another state cannot overwrite or delete them.
resource "random_id" "declaration" {
  byte_length = 8
  keepers     = { first_prefix = trim(var.prefix, "/") }

  lifecycle {
    ignore_changes = [keepers]
  }
}

# The outputs depend on this key, so it is written before the machine is created and deleted after the machine is.
# A renamed block must write it before the old block deletes its own. Each local on the way here would be one more
# step in Terraform's queue, so it depends on as little as possible.
resource "consul_keys" "declaration" {
  # After a change of prefix it also stays under the first one, or a service there would take the machine for destroyed.
  dynamic "key" {
    for_each = distinct([random_id.declaration.keepers.first_prefix, local.prefix])

    content {
      path   = "${key.value}/declared/node/${local.certname}/${random_id.declaration.hex}/machine"
      value  = jsonencode({ version = 1 })
      delete = true
    }
  }
}

# The service finds the declaration that a request belongs to by its token.
resource "consul_keys" "declared_token" {
  key {
    path   = "${local.declaration.path}/token"
    value  = jsonencode({ version = 1, token = local.declaration.token, user_data = local.declaration.user_data })
    delete = true
  }
}

module "instance" {
  source = "./instance"

  declaration = local.declaration
  instance_id = var.instance_id
}
