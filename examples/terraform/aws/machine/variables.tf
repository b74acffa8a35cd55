variable "certname" {
  description = "The machine's certname."
  type        = string
}

variable "role" {
  description = "Its role class, and its pp_role."
  type        = string
}

variable "generation" {
  description = "Any change rebuilds the machine."
  type        = number
}

variable "groups" {
  description = "Its puppet-enc groups."
  type        = list(string)
}

variable "ami" {
  description = "Its image."
  type        = string
}

variable "subnet_id" {
  description = "Its subnet."
  type        = string
}

variable "service_url" {
  description = "Where the destroy step reaches puppet-enc."
  type        = string
}
