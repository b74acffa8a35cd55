export const ROLES = ['web', 'db', 'cache', 'queue', 'api', 'batch', 'proxy'];

export function nameOf(n) {
  return `${ROLES[n % ROLES.length]}${String(n).padStart(6, '0')}.dc${n % 3}.example.com`;
}

/** About 300 bytes, different for each host and revision. */
export function documentOf(n, revision = 0) {
  return `environment: production
classes:
  role::${ROLES[n % ROLES.length]}:
  profile::base:
  ntp:
    servers: [ntp1.example.com, ntp2.example.com]
  monitoring::agent:
    port: 9100
parameters:
  datacenter: dc${n % 3}
  rack: r${n % 480}
  owner: team-${n % 40}
  serial: sn-${(n * 7919).toString(16)}-${n}
  revision: ${revision}
  backup: true
  patch_window: sunday-0300
`;
}

export function storeHosts(consul, size, document = documentOf) {
  return consul.putMany(Array.from({ length: size }, (_, n) => [`host/${nameOf(n)}`, document(n)]));
}
