# Reads what Puppet is told about a node, with its groups merged in.

terraform {
  required_version = ">= 0.13"

  required_providers {
    http = {
      source  = "hashicorp/http"
      version = ">= 3.0"
    }
  }
}

variable "certname" {
  description = "The node to read."
  type        = string
}

variable "service_url" {
  description = "Where puppet-enc listens, over HTTP or HTTPS."
  type        = string
}

variable "read_token" {
  description = "A token with the classify right alone: a data source's headers are kept in the state."
  type        = string
}

data "http" "node" {
  url = "${var.service_url}/v1/enc/${var.certname}"

  request_headers = {
    Accept        = "application/json"
    Authorization = "Bearer ${var.read_token}"
  }
}

locals {
  answer = jsondecode(data.http.node.response_body)
}

# The provider accepts any status. An error has no classes, so this fails the plan: do not wrap it in try().
output "classes" {
  description = "The node's classes, sorted by name."
  value       = keys(local.answer.classes)
}

output "environment" {
  description = "The node's environment, or null."
  value       = try(local.answer.environment, null)
}
