terraform {
  required_version = ">= 0.13"

  required_providers {
    consul = {
      source  = "hashicorp/consul"
      version = ">= 2.10"
    }
    random = {
      source  = "hashicorp/random"
      version = ">= 2.2"
    }
  }
}
