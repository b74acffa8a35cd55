locals {
  certname = lower(var.certname)
  prefix   = trim(var.prefix, "/")
  host_key = "${local.prefix}/host/${local.certname}"
}

resource "consul_keys" "host" {
  key {
    path   = local.host_key
    delete = true

    value = yamlencode({
      classes     = var.classes
      environment = var.environment
      groups      = var.groups
      meta        = var.meta
      parameters  = var.parameters
    })
  }
}
