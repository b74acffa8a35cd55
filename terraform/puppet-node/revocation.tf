locals {
  service_url = var.service_url == null ? "" : var.service_url
}

# A destroy provisioner can read only its resource's triggers, and any change to those runs it. So this resource
# stores the service's address as it was when the machine was built, and moving the service revokes nothing.
# (Ignoring one key of the triggers instead makes an invalid plan under Terraform 0.13 with newer providers.)
resource "random_id" "service" {
  byte_length = 1

  keepers = {
    certname    = local.certname
    instance_id = var.instance_id
  }

  prefix = jsonencode({
    url         = local.service_url
    cacert      = var.service_cacert
    client_cert = var.service_client_cert
    client_key  = var.service_client_key
    declaration = random_id.declaration.hex
  })

  lifecycle {
    ignore_changes = [prefix]
  }
}

# This resource depends on the machine, so Terraform destroys it first, and the name is free before a replacement boots.
# It exists with no service_url too, since a count that fell to 0 would run the step against a live machine.
resource "null_resource" "certificate" {
  # Never add a trigger: that would revoke every certificate when the module is upgraded.
  triggers = {
    certname    = local.certname
    instance_id = var.instance_id
    service     = random_id.service.prefix
  }

  provisioner "local-exec" {
    when        = destroy
    interpreter = ["sh", "-c"]

    environment = {
      NODE_CERTNAME    = self.triggers.certname
      NODE_SCRIPT      = replace(file("${path.module}/destroy-step.sh"), "\r", "")
      NODE_INSTANCE_ID = self.triggers.instance_id
      NODE_DECLARATION = lookup(jsondecode(self.triggers.service), "declaration", "")
      NODE_URL         = jsondecode(self.triggers.service).url
      NODE_CACERT      = jsondecode(self.triggers.service).cacert
      NODE_CLIENT_CERT = jsondecode(self.triggers.service).client_cert
      NODE_CLIENT_KEY  = jsondecode(self.triggers.service).client_key
    }

    # Terraform prints the whole command when it runs and again when it fails, so the script goes in a variable.
    command = "eval \"$NODE_SCRIPT\""
  }

  # The service reads the instance key during the destroy step.
  depends_on = [module.instance]
}
