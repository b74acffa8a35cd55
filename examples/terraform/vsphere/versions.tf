terraform {
  required_version = ">= 0.13"

  required_providers {
    consul = {
      source = "hashicorp/consul"
    }
    dns = {
      source  = "hashicorp/dns"
      version = ">= 3.0"
    }
    vsphere = {
      source  = "vmware/vsphere"
      version = ">= 2.0"
    }
  }
}

# Reads CONSUL_HTTP_ADDR and CONSUL_HTTP_TOKEN.
provider "consul" {}

# Reads VSPHERE_SERVER, VSPHERE_USER and VSPHERE_PASSWORD.
provider "vsphere" {}

# Reads its key from DNS_UPDATE_KEYNAME, DNS_UPDATE_KEYALGORITHM and DNS_UPDATE_KEYSECRET.
provider "dns" {
  update {
    server = var.dns_server
  }
}
