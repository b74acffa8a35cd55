const PUPPET_ARC = '1.3.6.1.4.1.34380.1';

/** Numbered from 1 under the arc of registered extensions. */
const REGISTERED = `uuid instance_id image_name preshared_key cost_center product project application service employee
  created_by environment role software_version department cluster provisioner region datacenter zone network
  securitypolicy cloudplatform apptier hostname owner`.split(/\s+/);

export const PP_CLI_AUTH = `${PUPPET_ARC}.3.39`;

/** Puppet's short name for each OID that has one. */
export const PUPPET_OIDS: ReadonlyMap<string, string> = new Map([
  ...REGISTERED.map((name, index): [string, string] => [`${PUPPET_ARC}.1.${index + 1}`, `pp_${name}`]),
  [`${PUPPET_ARC}.3.1`, 'pp_authorization'],
  [`${PUPPET_ARC}.3.2`, 'pp_auth_auto_renew'],
  [`${PUPPET_ARC}.3.13`, 'pp_auth_role'],
  [PP_CLI_AUTH, 'pp_cli_auth'],
]);

/** Whether Puppet shows the extension in `$trusted`: it is a registered, a private or an authorization one. */
export function isTrustedOid(oid: string): boolean {
  return [1, 2, 3].some((branch) => oid.startsWith(`${PUPPET_ARC}.${branch}.`));
}

/** Whether an extension's name can only come from a site's own `custom_trusted_oid_mapping.yaml`. */
export function isSiteName(name: string): boolean {
  return !/^(?:pp_|[\d.]+$)/i.test(name);
}

/** Whether `auth.conf` rules can grant access by the extension. */
export function isAuthorizationOid(oid: string): boolean {
  return oid.startsWith(`${PUPPET_ARC}.3.`);
}

export const CHALLENGE_PASSWORD = '1.2.840.113549.1.9.7';
