import { accessSync, constants, readFileSync } from 'node:fs';
import { type Environment, type Flags, variableOf } from '../../base/settings/setting.js';
import { decodeText } from '../../base/text/decode.js';
import { INSTALLED, type Paths } from './paths.js';
import { readVariables, type Variables } from './settings-file.js';

/** The variables that choose the store. */
export const STORE_VARIABLES = /^(CONSUL_|PUPPET_ENC_(DIR|PREFIX|DATACENTER)$)/;
/** Settings that make sense only together. One that is given displaces its whole set, credentials included. */
const SETS = [
  STORE_VARIABLES,
  /^PUPPET_ENC_(CA_(?!TIMEOUT)|PUPPET_URL$)/,
  /^PUPPET_ENC_(ACCESS_FILE|ADMIN_TOKEN)$/,
  /^PUPPET_ENC_TLS_/,
];

/** Points a client command at the installed service, unless it names a service itself or may not read root's token. */
export function clientDefaults(flags: Flags, env: Environment, paths: Paths = INSTALLED): Environment {
  const given = givenVariables(flags, env);
  if (given.PUPPET_ENC_URL || !isReadable(paths.rootToken)) return env;
  const hasCredential = given.PUPPET_ENC_TOKEN || given.PUPPET_ENC_TOKEN_FILE || given.PUPPET_ENC_CLIENT_CERT;
  const credential = hasCredential ? {} : { PUPPET_ENC_TOKEN_FILE: paths.rootToken };
  return { ...env, PUPPET_ENC_URL: `unix:${paths.socket}`, ...credential };
}

/** Fills in the installed service's settings, unless the command names another service or may not read them. */
export function serviceDefaults(flags: Flags, env: Environment, paths: Paths = INSTALLED): Environment {
  if (!isReadable(paths.settings)) return env;
  const installed = readVariables(decodeText(readFileSync(paths.settings)).text);
  const given = givenVariables(flags, env);
  const own = [`unix:${paths.socket}`, installed.PUPPET_ENC_LISTEN];
  if ([given.PUPPET_ENC_URL, given.PUPPET_ENC_LISTEN].some((address) => address && !own.includes(address))) return env;
  const differing = Object.keys(given).filter((name) => given[name] !== installed[name]);
  const displaced = SETS.filter((set) => differing.some((name) => set.test(name)));
  const used = Object.entries(installed).filter(([name]) => !given[name] && !displaced.some((set) => set.test(name)));
  return { ...env, ...Object.fromEntries(used) };
}

/** What the command line and the environment set, by the names of the variables. */
function givenVariables(flags: Flags, env: Environment): Variables {
  const pairs = [
    ...Object.entries(env),
    ...Object.entries(flags).map(([key, values]) => [variableOf(key), values?.join()] as const),
  ];
  return Object.fromEntries(pairs.flatMap(([name, value]) => (value?.trim() ? [[name, value.trim()]] : [])));
}

function isReadable(path: string): boolean {
  try {
    accessSync(path, constants.R_OK);
    return true;
  } catch {
    return false;
  }
}
