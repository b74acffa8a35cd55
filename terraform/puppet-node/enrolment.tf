# Nothing here may use var.instance_id: the machine is built from these values.

locals {
  token_slot    = "ENROLMENT-TOKEN-GOES-HERE"
  bootstrap_dir = "/var/lib/puppet-enc-bootstrap"

  csr_attributes_template = yamlencode({
    custom_attributes  = var.enrol ? { "1.2.840.113549.1.9.7" = local.token_slot } : {}
    extension_requests = var.trusted_extensions
  })

  cloud_config = merge(var.cloud_config, {
    write_files = concat(try(var.cloud_config.write_files, []), [
      {
        path        = "${local.bootstrap_dir}/csr_attributes.yaml"
        permissions = "0600"
        content     = local.csr_attributes_template
      },
      {
        path        = "${local.bootstrap_dir}/ca.pem"
        permissions = "0644"
        content     = var.puppet_ca_certificate
      },
      {
        path        = "${local.bootstrap_dir}/first-run.sh"
        permissions = "0700"
        content     = replace(file("${path.module}/first-run.sh"), "\r", "")
      },
    ])
    runcmd = concat(try(var.cloud_config.runcmd, []), [
      ["sh", "${local.bootstrap_dir}/first-run.sh", local.certname, var.puppet_server, tostring(var.puppet_port)],
    ])
  })

  cloud_init_template = "#cloud-config\n${yamlencode(local.cloud_config)}"

  token_expires = random_id.build.prefix
  token         = "enrol1-${replace(local.token_expires, "/[^0-9]/", "")}-${random_password.token.result}"
}

# This resource is replaced whenever the machine needs a new token. That includes any change to the cloud-init text,
# so a machine that is replaced because its user data changed never boots with a spent token.
resource "random_id" "build" {
  byte_length = 8

  keepers = {
    cloud_init = sha256(local.cloud_init_template)
    rebuild_on = sha256(jsonencode(var.rebuild_on))
  }

  # The prefix stores the token's expiry. The clock is read only when this resource is created or replaced.
  prefix = timeadd(timestamp(), var.token_ttl)

  lifecycle {
    ignore_changes = [prefix]
  }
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

    value = jsonencode({
      version    = 1
      sha256     = sha256(local.token)
      expires    = local.token_expires
      extensions = var.trusted_extensions
    })
  }
}
