# Nothing here may use var.instance_id: the machine is built from these values.

locals {
  token_slot    = "ENROLMENT-TOKEN-GOES-HERE"
  bootstrap_dir = "/var/lib/puppet-enc-bootstrap"

  csr_attributes_template = yamlencode({
    custom_attributes  = var.enrol ? { "1.2.840.113549.1.9.7" = local.token_slot } : {}
    extension_requests = local.fixed_extensions
  })

  # Never edit first-run-v1.sh. The first release built machines with it and hashed it into random_id.build, so any
  # change to it would give every machine new user data.
  script_v1 = replace(file("${path.module}/first-run-v1.sh"), "\r", "")

  files = concat(try(var.cloud_config.write_files, []), [
    for name, command in var.boot_extensions :
    { path = "${local.bootstrap_dir}/extensions/${name}", permissions = "0600", content = command }
    ], [
    { path = "${local.bootstrap_dir}/csr_attributes.yaml", permissions = "0600", content = local.csr_attributes_template },
    { path = "${local.bootstrap_dir}/ca.pem", permissions = "0644", content = var.puppet_ca_certificate },
  ])
  script_file = { path = "${local.bootstrap_dir}/first-run.sh", permissions = "0700" }

  cloud_config = merge(var.cloud_config, {
    runcmd = concat(try(var.cloud_config.runcmd, []), [
      ["sh", local.script_file.path, local.certname, var.puppet_server, tostring(var.puppet_port)],
    ])
  })

  # The first is only hashed, and changes with the inputs alone. The second is what the machine gets.
  cloud_init_v1 = "#cloud-config\n${yamlencode(merge(local.cloud_config, {
    write_files = concat(local.files, [merge(local.script_file, { content = local.script_v1 })])
  }))}"
  cloud_init_template = "#cloud-config\n${yamlencode(merge(local.cloud_config, {
    write_files = concat(local.files, [merge(local.script_file, { content = random_id.first_run.keepers.script })])
  }))}"
}

# This stores first-run.sh as it was when the token was made, so a new version of the module changes no user data.
resource "random_id" "first_run" {
  byte_length = 1
  prefix      = random_id.build.hex

  keepers = {
    script = local.is_v1_build ? local.script_v1 : replace(file("${path.module}/first-run.sh"), "\r", "")
  }

  lifecycle {
    ignore_changes = [keepers]
  }
}
