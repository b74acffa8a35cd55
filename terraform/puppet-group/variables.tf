variable "name" {
  description = "The group's name. Capitals are lowered."
  type        = string

  validation {
    condition     = can(regex("^\\w[\\w-]*(\\.[\\w-]+)*$", var.name))
    error_message = "A group's name has only letters, digits, hyphens, underscores and single dots."
  }
}

variable "parent" {
  description = "The group that this one inherits from and overrides."
  type        = string
  default     = null
}

variable "match" {
  description = "The nodes that join without listing the group: a glob, a list of globs, or a Puppet Enterprise rule."
  type        = any
  default     = null
}

variable "priority" {
  description = "Between unrelated groups, the higher priority wins."
  type        = number
  default     = null
}

variable "enroll" {
  description = "Whether match alone classifies a name that has no host key."
  type        = bool
  default     = false
}

variable "classes" {
  description = "The members' classes, in order. Each item is a class name, or { NAME = { PARAMETER = VALUE } }."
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
  description = "The members' top-scope variables."
  type        = any
  default     = {}
}

variable "data" {
  description = "The members' Hiera data, such as { \"ntp::servers\" = [\"ntp1\"] }."
  type        = any
  default     = null

  validation {
    condition     = var.data == null || can(keys(var.data))
    error_message = "The data must be a map from Hiera key to value."
  }
}

variable "description" {
  description = "What the group is for, as text for people."
  type        = string
  default     = null
}

variable "environment" {
  description = "The members' Puppet environment, or agent-specified to let each agent choose."
  type        = string
  default     = null

  validation {
    condition     = var.environment == null || can(regex("^(\\w+|agent-specified)$", var.environment))
    error_message = "An environment's name has only letters, digits and underscores. Write agent-specified to let the agent choose."
  }
}

variable "prefix" {
  description = "The service's --prefix."
  type        = string
  default     = "puppet-enc/"
}
