const ROLES = ['web', 'db', 'cache', 'queue', 'worker'];
const PER_MODULE = 100;

/** A version 4 state of AWS machines in modules, as Terraform writes it, at about 4 KB a machine. Each has classes. */
export function generateState(machines: number): string {
  const resources = [];
  for (let from = 0; from < machines; from += PER_MODULE) {
    resources.push({
      module: `module.cell["${from / PER_MODULE}"]`,
      mode: 'managed',
      type: 'aws_instance',
      name: 'node',
      provider: 'provider["registry.terraform.io/hashicorp/aws"]',
      instances: Array.from({ length: Math.min(PER_MODULE, machines - from) }, (_, index) => ({
        index_key: index,
        schema_version: 1,
        attributes: attributesOf(from + index),
        sensitive_attributes: [[{ type: 'get_attr', value: 'user_data_base64' }]],
        private: Buffer.alloc(150, 'timeouts').toString('base64'),
        dependencies: ['aws_security_group.nodes', 'aws_subnet.private', 'aws_vpc.main'],
      })),
    });
  }
  const lineage = '5d1c6a0e-93b7-4f0c-8a55-2f6e1b7c9d40';
  return JSON.stringify(
    { version: 4, terraform_version: '1.9.8', serial: 412, lineage, outputs: {}, resources },
    null,
    2,
  );
}

function attributesOf(number: number): object {
  const id = (prefix: string): string => `${prefix}-0${number.toString(16).padStart(16, '0')}`;
  const role = ROLES[number % ROLES.length];
  const ip = [10, number >> 16, (number >> 8) & 255, number & 255];
  const tags = {
    Name: `${role}${number}.example.com`,
    Role: role,
    Team: `team-${number % 40}`,
    puppet_classes: `profile::base,role::${role}`,
    puppet_environment: 'production',
  };
  const disk = (device: string, size: number): object => ({
    delete_on_termination: true,
    device_name: device,
    encrypted: true,
    iops: 3000,
    tags: {},
    throughput: 125,
    volume_id: id('vol'),
    volume_size: size,
    volume_type: 'gp3',
  });
  return {
    ami: 'ami-0123456789abcdef0',
    arn: `arn:aws:ec2:eu-west-1:123456789012:instance/${id('i')}`,
    associate_public_ip_address: false,
    availability_zone: `eu-west-1${'abc'[number % 3]}`,
    cpu_options: [{ amd_sev_snp: '', core_count: 2, threads_per_core: 2 }],
    disable_api_termination: false,
    ebs_block_device: [disk('/dev/sdf', 200)],
    ebs_optimized: true,
    iam_instance_profile: `${role}-node`,
    id: id('i'),
    instance_state: 'running',
    instance_type: 'm6i.xlarge',
    ipv6_addresses: [],
    key_name: 'deploy',
    metadata_options: [{ http_endpoint: 'enabled', http_put_response_hop_limit: 1, http_tokens: 'required' }],
    monitoring: false,
    primary_network_interface_id: id('eni'),
    private_dns: `ip-${ip.join('-')}.eu-west-1.compute.internal`,
    private_ip: ip.join('.'),
    public_dns: '',
    public_ip: '',
    root_block_device: [disk('/dev/xvda', 20)],
    subnet_id: 'subnet-0123456789abcdef0',
    tags,
    tags_all: { ...tags, ManagedBy: 'terraform' },
    timeouts: null,
    user_data_base64: Buffer.alloc(600, `#cloud-config ${number}\n`).toString('base64'),
    vpc_security_group_ids: ['sg-0123456789abcdef0'],
  };
}
