import { isIP, isIPv4 } from 'node:net';
import { isLoopback } from '../../base/text/loopback.js';
import { readYaml } from '../../documents/yaml/read.js';
import { isMap, type Value } from '../../documents/yaml/value.js';
import { textOf } from './resource.js';

/** What providers write where a machine has no address yet, or will choose its own. */
const PLACEHOLDER = /^(dhcp6?|auto|manual|none|any|0\.0\.0\.0)$/i;
const LINK_LOCAL = /^(fe80:|169\.254\.)/i;
/** As Proxmox, Debian's interfaces file and Red Hat's ifcfg files write it. */
const ASSIGNMENT = /(?:^|[,\s])(?:ip6?=|address[ \t]+|IPADDR0?="?)([\da-f]*[.:][\da-f.:/]+)/g;
const BASE64 = /^[A-Za-z0-9+/]{64,}={0,2}$/;

/**
 * The best address among the values at one path: IPv4 before any other. A value may be an address, a host name, a
 * setting such as `ip=10.0.0.5/24,gw=10.0.0.1`, or cloud-init's network configuration.
 */
export function addressAmong(values: readonly unknown[], fromList: boolean): string | undefined {
  const usable = values
    .flatMap((value) => addressesIn(textOf(value)?.trim() ?? ''))
    .filter((text) => !isNetwork(text))
    .map((text) => text.replace(/\/\d+$/, '').replace(/^\[(.*)\]$/, '$1'))
    .filter((text) => !PLACEHOLDER.test(text))
    // A guest agent lists every interface, and starts with those that nobody else can reach.
    .filter((text) =>
      fromList ? isIP(text) && !isLoopback(text) && !LINK_LOCAL.test(text) : isIP(text) || /^\w[\w.-]*$/.test(text),
    );
  return usable.find(isIPv4) ?? usable[0];
}

/** Some providers attach a whole block, whose first address is no machine's. */
function isNetwork(text: string): boolean {
  const [address = '', prefix = '32'] = text.split('/');
  if (!isIPv4(address)) return address.endsWith('::');
  const number = address.split('.').reduce((sum, byte) => sum * 256 + Number(byte), 0);
  return Number(prefix) < 31 && number % 2 ** (32 - Number(prefix)) === 0;
}

function addressesIn(text: string): string[] {
  if (BASE64.test(text)) return staticAddresses(Buffer.from(text, 'base64'));
  if (!/[\n{=]/.test(text)) return [text];
  const assigned = [...text.matchAll(ASSIGNMENT)].map(([, address = '']) => address);
  return assigned.length > 0 ? assigned : staticAddresses(Buffer.from(text));
}

/** Both versions of the configuration, by itself or inside the instance's metadata. */
function staticAddresses(bytes: Buffer): string[] {
  const reading = readYaml(bytes);
  if (reading.outcome !== 'valid') return [];
  const at = (values: readonly Value[], ...keys: readonly string[]): Value[] =>
    values.flatMap((value) => (isMap(value) ? keys.flatMap((key) => [value.get(key) ?? null].flat()) : []));
  const network = [reading.document, ...at([reading.document], 'network')];
  const devices = at(network, 'ethernets', 'bonds', 'bridges', 'vlans').flatMap((byName) =>
    isMap(byName) ? [...byName.values()] : [],
  );
  return [...at(devices, 'addresses'), ...at(at(at(network, 'config'), 'subnets'), 'address')]
    .flatMap((address) => textOf(address) ?? [])
    .filter((text) => isIP(text.replace(/\/\d+$/, '')));
}
