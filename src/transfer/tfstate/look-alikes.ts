import type { Resource } from './resource.js';

const MACHINE_NOUN =
  /_(instance|server|machine|vm|vps|guest|droplet|lxc|device|host|node|compute|bare_?metal|scale_set|autoscaling_group|instance_(pool|group_manager))(_?v?\d)?$|^(docker|lxd|incus)_container$|_(vm|instance)_(from|qemu)/;
const SIZES = 'cpu cpus vcpu cores memory ram flavor flavor_id instance_type machine_type image image_id'.split(' ');
const ADDRESSES = 'ip ips ip_address ip_addresses ipv4 ipv4_address public_ip private_ip main_ip hostname'.split(' ');

export const LOOK_ALIKE_ATTRIBUTES: readonly string[] = [...SIZES, ...ADDRESSES];

/** Whether a resource of an unknown type may be a machine: by its type's name, or by having a size and an address. */
export function looksLikeMachine({ type, attributes }: Resource): boolean {
  const has = (name: string): boolean => Object.hasOwn(attributes, name);
  return MACHINE_NOUN.test(type) || (SIZES.some(has) && ADDRESSES.some(has));
}
