# A clone that configures itself from guestinfo, with forward and reverse DNS records.

locals {
  fqdn   = "${var.hostname}.${var.domain}"
  octets = split(".", var.address)

  metadata = {
    "instance-id"    = local.fqdn
    "local-hostname" = local.fqdn

    network = {
      version = 2
      ethernets = {
        # The key must be the interface's name. Only netplan honours a match rule.
        (var.interface) = {
          addresses   = ["${var.address}/24"]
          routes      = [{ to = "0.0.0.0/0", via = var.gateway }]
          nameservers = { addresses = [var.dns_server], search = [var.domain] }
        }
      }
    }
  }
}

module "puppet" {
  source = "../../../terraform/puppet-node"

  certname      = local.fqdn
  classes       = ["profile::base", { "profile::web" = { port = 8080, tls = true } }]
  parameters    = { datacenter = var.datacenter }
  environment   = "production"
  meta          = { address = var.address }
  puppet_server = "puppet.${var.domain}"
  instance_id   = vsphere_virtual_machine.this.id

  # A new template replaces the machine, so it must bring a new token.
  rebuild_on = { template = data.vsphere_virtual_machine.template.id }
}

resource "vsphere_virtual_machine" "this" {
  name             = module.puppet.certname
  resource_pool_id = data.vsphere_compute_cluster.this.resource_pool_id
  datastore_id     = data.vsphere_datastore.this.id
  num_cpus         = 2
  memory           = 4096
  guest_id         = data.vsphere_virtual_machine.template.guest_id
  firmware         = data.vsphere_virtual_machine.template.firmware
  scsi_type        = data.vsphere_virtual_machine.template.scsi_type

  network_interface {
    network_id   = data.vsphere_network.this.id
    adapter_type = data.vsphere_virtual_machine.template.network_interface_types[0]
  }

  disk {
    label            = "disk0"
    size             = data.vsphere_virtual_machine.template.disks[0].size
    thin_provisioned = data.vsphere_virtual_machine.template.disks[0].thin_provisioned
  }

  clone {
    template_uuid = data.vsphere_virtual_machine.template.id
  }

  extra_config = {
    "guestinfo.metadata"          = base64encode(yamlencode(local.metadata))
    "guestinfo.metadata.encoding" = "base64"
    "guestinfo.userdata"          = base64encode(module.puppet.cloud_init)
    "guestinfo.userdata.encoding" = "base64"
  }

  # Only the first boot needs guestinfo, and a change to it would restart the machine.
  lifecycle {
    ignore_changes = [extra_config]
  }

  depends_on = [dns_a_record_set.this, dns_ptr_record.this]
}

resource "dns_a_record_set" "this" {
  zone      = "${var.domain}."
  name      = var.hostname
  addresses = [var.address]
  ttl       = 300
}

resource "dns_ptr_record" "this" {
  zone = "${local.octets[2]}.${local.octets[1]}.${local.octets[0]}.in-addr.arpa."
  name = local.octets[3]
  ptr  = "${local.fqdn}."
  ttl  = 300
}
