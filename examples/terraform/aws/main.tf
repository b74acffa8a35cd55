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

# for_each goes on a module that holds both the instance and its puppet-node. On puppet-node itself it would be a
# cycle: module.puppet[each.key] waits for all of that module, which waits for the instance's id.
module "machine" {
  source   = "./machine"
  for_each = var.machines

  certname    = "${each.key}.example.com"
  role        = each.value.role
  generation  = each.value.generation
  groups      = [module.base.name]
  ami         = var.ami
  subnet_id   = var.subnet_id
  service_url = var.service_url
}

output "addresses" {
  description = "Each machine's private address."
  value       = { for name, machine in module.machine : name => machine.address }
}
