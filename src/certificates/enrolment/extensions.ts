import { quoted } from '../../base/text/one-line.js';
import { isAuthorizationOid, isTrustedOid, PUPPET_OIDS } from '../../documents/oids.js';
import { isMap, type Value } from '../../documents/yaml/value.js';

/** Trusted extensions and their values, each under Puppet's short name, or else its OID. */
export type Extensions = ReadonlyMap<string, string>;

const OID = /^\d+(?:\.(?:0|[1-9]\d*))+$/;

/** The extensions that a token may allow. Throws an error that says what to write instead, and quotes no value. */
export function readExtensions(field: Value | undefined): Extensions {
  const extensions = new Map<string, string>();
  if (field === undefined || field === null) return extensions;
  if (!isMap(field)) throw new Error('extensions is not a map; write it like {"pp_role": "web"}');
  for (const [key, value] of field) {
    const name = extensionName(`${key}`);
    if (typeof value !== 'string') throw new Error(`the value of ${name} is not a string; put it in quotes`);
    if (extensions.has(name)) throw new Error(`the extension ${name} is given twice; keep one`);
    extensions.set(name, value);
  }
  return extensions;
}

/** The names of the extensions that a token allows with any value. Throws like `readExtensions`. */
export function readAnyValue(field: Value | undefined, fixed: Extensions): string[] {
  if (field === undefined || field === null) return [];
  if (!Array.isArray(field) || !field.every((name) => typeof name === 'string')) {
    throw new Error('any_value is not a list of names; write it like ["pp_instance_id"]');
  }
  const names = new Set(field.map(extensionName));
  const both = [...names].find((name) => fixed.has(name));
  if (both) throw new Error(`${both} is in both extensions and any_value; keep one`);
  return [...names];
}

function extensionName(given: string): string {
  const oid = [...PUPPET_OIDS].find(([, name]) => name === given.toLowerCase())?.[0] ?? given;
  if (!OID.test(oid) || !isTrustedOid(oid)) {
    const fix = 'use a name such as pp_role, or an OID under 1.3.6.1.4.1.34380.1.2';
    throw new Error(`${quoted(given)} is not a trusted extension; ${fix}`);
  }
  if (isAuthorizationOid(oid)) {
    throw new Error(`${given} is an authorisation extension, which no token can allow; sign such a request by hand`);
  }
  return PUPPET_OIDS.get(oid) ?? oid;
}
