variable "hostname" {
  description = "The machine's short name."
  type        = string
  default     = "web1"
}

variable "domain" {
  description = "Its DNS zone, with no final dot."
  type        = string
  default     = "example.com"
}

variable "address" {
  description = "Its IPv4 address, in a /24 that has a reverse zone."
  type        = string
  default     = "192.0.2.10"
}

variable "interface" {
  description = "The name that the template's system gives its network interface."
  type        = string
  default     = "ens192"
}

variable "gateway" {
  description = "Its default gateway."
  type        = string
  default     = "192.0.2.1"
}

variable "dns_server" {
  description = "The name server, which accepts RFC 2136 updates."
  type        = string
  default     = "192.0.2.53"
}

variable "datacenter" {
  description = "The vSphere datacenter."
  type        = string
}

variable "cluster" {
  description = "The compute cluster."
  type        = string
}

variable "datastore" {
  description = "The datastore."
  type        = string
}

variable "network" {
  description = "The port group."
  type        = string
}

variable "template" {
  description = "A template with cloud-init 21.3 or later, VMware Tools and the Puppet agent."
  type        = string
}
