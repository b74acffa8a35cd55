# Records which machine a puppet-node declares. puppet-node calls this module itself. Call it yourself only when
# puppet-node has for_each or count, and so cannot take the machine's id.

terraform {
  required_version = ">= 0.13"

  required_providers {
    consul = {
      source  = "hashicorp/consul"
      version = ">= 2.10"
    }
    random = {
      source  = "hashicorp/random"
      version = ">= 2.2"
    }
  }
}

variable "declaration" {
  description = "The output of that name from puppet-node."
  type        = any
}

variable "instance_id" {
  description = "An id that no other machine has had, such as the id attribute of the machine's resource."
  type        = string
}

locals {
  # A local that depends on nothing is evaluated as the apply begins, before the machine is created.
  apply_began = timestamp()
}

resource "random_id" "key" {
  byte_length = 4
}

# The prefix stores what the machine was built with. A later change to the token does not alter it.
resource "random_id" "built" {
  byte_length = 1

  keepers = {
    certname    = var.declaration.certname
    instance_id = var.instance_id
  }

  prefix = jsonencode({
    since     = local.apply_began
    token     = var.declaration.token
    user_data = var.declaration.user_data
    existing  = var.declaration.existing
  })

  lifecycle {
    ignore_changes = [prefix]
  }
}

# Terraform updates this key in place once a new machine exists, so a failed replacement leaves the old id in it.
resource "consul_keys" "instance" {
  key {
    path   = "${var.declaration.path}/instance-${random_id.key.hex}"
    delete = true

    value = jsonencode(merge(jsondecode(random_id.built.prefix), {
      version      = 1
      instance_id  = var.instance_id
      destroy_step = var.declaration.destroy_step
    }))
  }
}
