locals {
  name      = lower(var.name)
  group_key = "${trim(var.prefix, "/")}/group/${local.name}"

  # The null ones are filtered out below, because a conditional would convert a rule's mixed items to one type.
  fields = {
    data        = var.data
    description = var.description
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

# A renamed block, or another state with the same group, can delete the key above. This key belongs to this block
# alone, so the service can report the loss.
resource "random_id" "declaration" {
  byte_length = 8
}

resource "consul_keys" "declaration" {
  key {
    path   = "${trim(var.prefix, "/")}/declared/group/${local.name}/${random_id.declaration.hex}"
    value  = jsonencode({ version = 1 })
    delete = true
  }
}
