# puppet-enc import examples/import/terraform.tfstate --mapping examples/import/mapping.yaml
version: 1

# For every machine. $tags is its tags or labels, wherever its type keeps them.
defaults:
  filter:
    $tags.Lifecycle: "!ephemeral"

types:
  # A built-in type: only what is written here changes.
  aws_instance:
    address: [private_ip, public_ip]
    parameters:
      zone: availability_zone
      root_disk_gb: root_block_device[0].volume_size

  # A new type needs at least a name.
  cloudstack_instance:
    name: name
    address: ip_address
    tags: tags
