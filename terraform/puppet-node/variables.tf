variable "certname" {
  description = "The node's certname. Capitals are lowered, as Puppet requires."
  type        = string

  validation {
    condition     = can(regex("^[A-Za-z0-9_][A-Za-z0-9_-]*(\\.[A-Za-z0-9_-]+)*$", var.certname))
    error_message = "A certname has only letters, digits, hyphens, underscores and single dots, such as web1.example.com."
  }
}

variable "instance_id" {
  description = "The id of the machine's resource. The certificate is revoked when it changes. Under for_each, give it to the instance module."
  type        = string
  default     = ""
}

variable "service_url" {
  description = "Where the destroy step reaches puppet-enc: http://HOST:PORT, https://HOST:PORT or unix:PATH. Null means no destroy step."
  type        = string
  default     = null

  validation {
    condition     = var.service_url == null || can(regex("^(https?://[^\\s@?#/][^\\s@?#]*|unix:/.+)$", var.service_url))
    error_message = "The service_url must be http://HOST:PORT, https://HOST:PORT or unix:/PATH, with no password or query."
  }
}

variable "service_cacert" {
  description = "The path of the CA certificate that the destroy step trusts."
  type        = string
  default     = ""
}

variable "service_client_cert" {
  description = "The path of a client certificate for the destroy step."
  type        = string
  default     = ""
}

variable "service_client_key" {
  description = "The path of that certificate's key."
  type        = string
  default     = ""
}

# The next three have the type "any", since list(any) and map(any) would turn mixed values into strings or refuse them.

variable "classes" {
  description = "A list, kept in order. Each item is a class name, or { NAME = { PARAMETER = VALUE } }."
  type        = any
  default     = []

  # A list, a map and one name are all accepted. A list item with several keys fails on the space between them.
  validation {
    condition = var.classes == null || can([
      for name in try([tostring(var.classes)], keys(var.classes), [for item in var.classes : try(tostring(item), join(" ", keys(item)))]) :
      regex("^(::)?[A-Za-z]\\w*(::[A-Za-z]\\w*)*$", name)
    ])
    error_message = "A class name has parts joined by ::, each a letter and then letters, digits or underscores, such as profile::web. Give each class its own list item."
  }
}

variable "parameters" {
  description = "Top-scope variables."
  type        = any
  default     = {}
}

variable "meta" {
  description = "Data that Puppet never sees, such as address and tags. It cannot come from the machine's resource."
  type        = any
  default     = {}
}

variable "data" {
  description = "The node's Hiera data, such as { \"ntp::servers\" = [\"ntp1\"] }."
  type        = any
  default     = null

  validation {
    condition     = var.data == null || can(keys(var.data))
    error_message = "The data must be a map from Hiera key to value."
  }
}

variable "description" {
  description = "What the node is for, as text for people."
  type        = string
  default     = null
}

variable "environment" {
  description = "The Puppet environment, or agent-specified to let the agent choose. Null leaves it to the node's groups, or else to the agent."
  type        = string
  default     = null

  validation {
    condition     = var.environment == null || can(regex("^(\\w+|agent-specified)$", var.environment))
    error_message = "An environment's name has only letters, digits and underscores. Write agent-specified to let the agent choose."
  }
}

variable "groups" {
  description = "The groups that the node joins."
  type        = list(string)
  default     = []
}

variable "prefix" {
  description = "The service's --prefix."
  type        = string
  default     = "puppet-enc/"
}

variable "enrol" {
  description = "Whether to issue an enrolment token. Set it to false for a machine that has a certificate already."
  type        = bool
  default     = true
}

variable "token_ttl" {
  description = "How long a token lasts from the apply that makes it."
  type        = string
  default     = "24h"

  validation {
    condition     = can(regex("^[1-9][0-9]{0,3}[mh]$", var.token_ttl))
    error_message = "The token_ttl must be 1 to 9999 minutes or hours, such as 30m or 24h."
  }
}

variable "rebuild_on" {
  description = "The values whose change replaces the machine, such as its image. A change makes a fresh token."
  type        = any
  default     = {}
}

variable "trusted_extensions" {
  description = "Extensions for the certificate, such as { pp_role = \"web\" }. The token allows these and no others."
  type        = map(string)
  default     = {}

  validation {
    condition = can([for name in keys(var.trusted_extensions) : regex("^(pp_(${join("|", [
      "uuid", "instance_id", "image_name", "preshared_key", "cost_center", "product", "project", "application",
      "service", "employee", "created_by", "environment", "role", "software_version", "department", "cluster",
      "provisioner", "region", "datacenter", "zone", "network", "securitypolicy", "cloudplatform", "apptier",
      "hostname", "owner",
    ])})|1\\.3\\.6\\.1\\.4\\.1\\.34380\\.1\\.[12](\\.(0|[1-9][0-9]*))+)$", name)])
    error_message = "Name each trusted extension by one of Puppet's registered names, like pp_role, or by an OID under 1.3.6.1.4.1.34380.1.2. Authorisation extensions are never signed."
  }
}

variable "boot_extensions" {
  description = "Extensions known only at boot, each with the shell command that prints its value. The token allows any value for these."
  type        = map(string)
  default     = {}

  validation {
    condition = can([for name in keys(var.boot_extensions) : regex("^(pp_(${join("|", [
      "uuid", "instance_id", "image_name", "preshared_key", "cost_center", "product", "project", "application",
      "service", "employee", "created_by", "environment", "role", "software_version", "department", "cluster",
      "provisioner", "region", "datacenter", "zone", "network", "securitypolicy", "cloudplatform", "apptier",
      "hostname", "owner",
    ])})|1\\.3\\.6\\.1\\.4\\.1\\.34380\\.1\\.[12](\\.(0|[1-9][0-9]*))+)$", name)])
    error_message = "Name each trusted extension by one of Puppet's registered names, like pp_role, or by an OID under 1.3.6.1.4.1.34380.1.2. Authorisation extensions are never signed."
  }
}

variable "puppet_server" {
  description = "The agent's server setting."
  type        = string
  default     = "puppet"
}

variable "puppet_port" {
  description = "The agent's serverport setting."
  type        = number
  default     = 8140
}

variable "puppet_ca_certificate" {
  description = "The Puppet CA's certificate, as PEM text. Without it, the agent trusts the first server that answers."
  type        = string
  default     = ""
}

variable "cloud_config" {
  description = "More cloud-config, such as packages or users. Its write_files and runcmd come before the module's."
  type        = any
  default     = {}
}
