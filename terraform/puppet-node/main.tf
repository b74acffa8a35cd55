locals {
  certname = lower(var.certname)
  prefix   = trim(var.prefix, "/")
  host_key = "${local.prefix}/host/${local.certname}"
}

resource "consul_keys" "host" {
  key {
    path   = local.host_key
    delete = true

    # The second map is left out unless it is set, so that a key written by an earlier version stays as it is.
    value = yamlencode(merge(
      {
        classes     = var.classes
        environment = var.environment
        groups      = var.groups
        meta        = var.meta
        parameters  = var.parameters
      },
      { for key, value in { data = var.data, description = var.description } : key => value if value != null },
    ))
  }
}
