# Classifies a node with no access to Consul. The service validates the document, so a mistake fails the apply.
# Export PUPPET_ENC_URL, and PUPPET_ENC_TOKEN with the write and revoke rights; neither reaches the state.
# Terraform does not see changes that others make to the document.

terraform {
  required_version = ">= 0.13"

  required_providers {
    null = {
      source = "hashicorp/null"
    }
  }
}

variable "certname" {
  description = "The node to classify."
  type        = string
}

# The destroy step has a resource of its own, or each change to the document would revoke the certificate.
resource "null_resource" "node" {
  triggers = {
    certname = var.certname
  }

  provisioner "local-exec" {
    when        = destroy
    command     = "sh request.sh DELETE \"/v1/nodes/$CERTNAME\""
    environment = { CERTNAME = self.triggers.certname }
  }
}

resource "null_resource" "classification" {
  triggers = {
    certname = null_resource.node.triggers.certname

    document = yamlencode({
      classes     = ["profile::base", { "profile::web" = { port = 8080 } }]
      environment = "production"
    })
  }

  provisioner "local-exec" {
    command     = "printf %s \"$DOCUMENT\" | sh request.sh PUT \"/v1/hosts/$CERTNAME\" --data-binary @-"
    environment = { CERTNAME = self.triggers.certname, DOCUMENT = self.triggers.document }
  }
}
