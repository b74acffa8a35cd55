# These keys tell the service that the machine should exist. It removes the machine's certificate once all of them
# have gone, or once the instance key names another machine. docs/terraform.md describes their format.

locals {
  declaration_path = "declared/node/${local.certname}/${random_id.declaration.hex}"

  declaration = {
    path         = "${local.prefix}/${local.declaration_path}"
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
  keepers     = { first_prefix = local.prefix }

  lifecycle {
    ignore_changes = [keepers]
  }
}

# The outputs depend on this key, so it is written before the machine is created and deleted after the machine is.
# It depends on as little as possible, so that a renamed block writes it at the very start of the apply.
resource "consul_keys" "declaration" {
  # After a change of prefix it also stays under the first one, or a service there would take the machine for destroyed.
  dynamic "key" {
    for_each = distinct([random_id.declaration.keepers.first_prefix, local.prefix])

    content {
      path   = "${key.value}/${local.declaration_path}/machine"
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
