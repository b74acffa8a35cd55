variable "machines" {
  description = "The machines by short name. Raise a generation to rebuild that machine."
  type        = map(object({ role = string, generation = number }))

  default = {
    web1 = { role = "web", generation = 1 }
    web2 = { role = "web", generation = 1 }
    db1  = { role = "database", generation = 1 }
  }
}

variable "region" {
  description = "The AWS region."
  type        = string
}

variable "ami" {
  description = "An image with cloud-init and the Puppet agent."
  type        = string
}

variable "subnet_id" {
  description = "A subnet that reaches puppetserver."
  type        = string
}
