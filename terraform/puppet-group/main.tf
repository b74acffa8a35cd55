locals {
  name      = lower(var.name)
  group_key = "${trim(var.prefix, "/")}/group/${local.name}"

  # Left out when null. A conditional would force a rule's mixed items into one type.
  fields = {
    environment = var.environment
    match       = var.match
    parent      = var.parent
    priority    = var.priority
  }
}

resource "consul_keys" "group" {
  key {
    path   = local.group_key
    delete = true

    value = yamlencode(merge(
      { classes = var.classes, enroll = var.enroll, parameters = var.parameters },
      { for key, value in local.fields : key => value if value != null },
    ))
  }
}
