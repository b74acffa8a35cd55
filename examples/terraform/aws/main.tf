# A group, and one EC2 instance for each entry of a map.

terraform {
  required_version = ">= 0.13"

  required_providers {
    aws = {
      source = "hashicorp/aws"
    }
    consul = {
      source = "hashicorp/consul"
    }
  }
}

provider "aws" {
  region = var.region
}

# Reads CONSUL_HTTP_ADDR and CONSUL_HTTP_TOKEN.
provider "consul" {}

module "base" {
  source = "../../../terraform/puppet-group"

  name        = "aws-base"
  classes     = ["profile::base", { ntp = { servers = ["time.aws.com"] } }]
  environment = "production"
}

module "puppet" {
  source   = "../../../terraform/puppet-node"
  for_each = var.machines

  certname           = "${each.key}.example.com"
  classes            = ["role::${each.value.role}"]
  groups             = [module.base.name]
  trusted_extensions = { pp_role = each.value.role }
  boot_extensions    = { pp_instance_id = "cloud-init query instance_id" }
  puppet_server      = "puppet.example.com"
  cloud_config       = { fqdn = "${each.key}.example.com" }
  rebuild_on         = [var.ami, var.subnet_id, each.value.generation]
}

resource "aws_instance" "this" {
  for_each = var.machines

  ami           = var.ami
  instance_type = "t3.small"
  subnet_id     = var.subnet_id
  tags          = { Name = module.puppet[each.key].certname }

  # A new token changes the user data, which then replaces the machine.
  user_data                   = module.puppet[each.key].cloud_init
  user_data_replace_on_change = true
}

# module.puppet[each.key] waits for all of that module, so passing the id to it would make a cycle.
module "instance" {
  source   = "../../../terraform/puppet-node/instance"
  for_each = var.machines

  declaration = module.puppet[each.key].declaration
  instance_id = aws_instance.this[each.key].id
}

output "addresses" {
  description = "Each machine's private address."
  value       = { for name, machine in aws_instance.this : name => machine.private_ip }
}
