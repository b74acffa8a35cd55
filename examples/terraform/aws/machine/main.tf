terraform {
  required_providers {
    aws = {
      source  = "hashicorp/aws"
      version = ">= 4.9"
    }
  }
}

module "puppet" {
  source = "../../../../terraform/puppet-node"

  certname           = var.certname
  classes            = ["role::${var.role}"]
  groups             = var.groups
  trusted_extensions = { pp_role = var.role }
  puppet_server      = "puppet.example.com"
  cloud_config       = { fqdn = var.certname }
  service_url        = var.service_url
  instance_id        = aws_instance.this.id
  rebuild_on         = [var.ami, var.subnet_id, var.generation]
}

resource "aws_instance" "this" {
  ami           = var.ami
  instance_type = "t3.small"
  subnet_id     = var.subnet_id
  tags          = { Name = module.puppet.certname }

  # A new token changes the user data, which then replaces the machine.
  user_data                   = module.puppet.cloud_init
  user_data_replace_on_change = true
}

output "address" {
  description = "The instance's private address."
  value       = aws_instance.this.private_ip
}
