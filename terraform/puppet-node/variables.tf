variable "certname" {
  description = "The node's certname. Capitals are lowered, as Puppet requires."
  type        = string

  validation {
    condition     = can(regex("^[A-Za-z0-9_][A-Za-z0-9_-]*(\\.[A-Za-z0-9_-]+)*$", var.certname))
    error_message = "A certname has only letters, digits, hyphens, underscores and single dots, such as web1.example.com."
  }
}

variable "instance_id" {
  description = "The id attribute of the machine's resource. The certificate is revoked whenever it changes."
  type        = string
}

variable "service_url" {
  description = "Where the destroy step reaches puppet-enc: http://HOST:PORT, https://HOST:PORT or unix:PATH."
  type        = string

  validation {
    condition     = can(regex("^(https?://[^\\s@?#/][^\\s@?#]*|unix:/.+)$", var.service_url))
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

variable "environment" {
  description = "The Puppet environment. Null leaves it to the node's groups, or else to the agent."
  type        = string
  default     = null

  validation {
    condition     = var.environment == null || can(regex("^\\w+$", var.environment))
    error_message = "An environment's name has only letters, digits and underscores."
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
    condition = length([
      for name in keys(var.trusted_extensions) : name
      if can(regex("auth", name)) || !can(regex("^(pp_[a-z_]+|1\\.3\\.6\\.1\\.4\\.1\\.34380\\.1\\.[12](\\.[0-9]+)+)$", name))
    ]) == 0
    error_message = "Name each trusted extension like pp_role, or by an OID under 1.3.6.1.4.1.34380.1.2. Authorisation extensions are never signed."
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
