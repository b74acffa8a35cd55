import { join, resolve } from 'node:path';
import { Failure } from '../../base/failure.js';
import type { Environment } from '../../base/settings/setting.js';
import { CONSUL_VARIABLES } from '../../store/consul/connection.js';
import type { Choices } from './choices.js';
import { STORE_VARIABLES } from './defaults.js';
import type { Variables } from './settings-file.js';
import type { Site } from './site.js';
import type { Survey } from './survey.js';

/** The variables that name something which the service reads as its own user. */
export const PATH_VARIABLES = /_(DIR|FILE|CACERT|CAPATH|CERT|KEY|TLS_CA|CRL)$/;

/** The store's variables: those chosen now, else the installed ones, else Consul's in the environment, else none. */
export function storeVariables(
  choices: Choices,
  env: Environment,
  installed: Variables | undefined,
): Variables | undefined {
  const { dir, consul, prefix, datacenter } = choices;
  const inConsul = {
    ...(prefix && { PUPPET_ENC_PREFIX: prefix }),
    ...(datacenter && { PUPPET_ENC_DATACENTER: datacenter }),
  };
  const namesConsul = consul || Object.keys(inConsul).length > 0;
  if (dir !== undefined) {
    if (namesConsul)
      throw new Failure('usage', '--dir goes with none of --consul, --prefix and --datacenter; choose one store');
    return { PUPPET_ENC_DIR: resolve(dir) };
  }
  const earlier = (pattern: RegExp): Variables =>
    Object.fromEntries(Object.entries(installed ?? {}).filter(([name]) => pattern.test(name)));
  if (installed && !namesConsul) return earlier(STORE_VARIABLES);
  const given = Object.keys(CONSUL_VARIABLES).flatMap((name) => {
    const value = env[name]?.trim();
    if (value && /\p{Cc}/u.test(value)) throw new Failure('usage', `${name} holds a control character; set it again`);
    return value ? [[name, PATH_VARIABLES.test(name) ? resolve(value) : value]] : [];
  });
  if (given.length === 0 && !namesConsul) return undefined;
  const connection = given.length > 0 ? Object.fromEntries(given) : earlier(/^CONSUL_/);
  return {
    CONSUL_HTTP_ADDR: '127.0.0.1:8500',
    ...connection,
    ...earlier(/^PUPPET_ENC_(PREFIX|DATACENTER)$/),
    ...inConsul,
  };
}

/** Every variable of the service. What the operator has set in the file stays, unless a flag changes it. */
export function serviceVariables(
  { system: { paths }, site, ca, choices }: Survey,
  installed: Variables,
  store: Variables,
): Variables {
  const socket = `unix:${paths.socket}`;
  const listen = installed.PUPPET_ENC_LISTEN ?? socket;
  return {
    ...store,
    PUPPET_ENC_STATE_DIR: paths.state,
    PUPPET_ENC_ACCESS_FILE: paths.accessFile,
    ...(ca && {
      PUPPET_ENC_CA_URL: ca.url,
      PUPPET_ENC_CA_CERT: paths.caCert,
      PUPPET_ENC_CA_CLIENT_CERT: paths.cert,
      PUPPET_ENC_CA_CLIENT_KEY: paths.key,
      PUPPET_ENC_PROTECT: site.settings.certname,
    }),
    ...Object.fromEntries(Object.entries(installed).filter(([name]) => !STORE_VARIABLES.test(name))),
    PUPPET_ENC_LISTEN: listen.split(',').some((address) => address.trim() === socket) ? listen : `${socket},${listen}`,
    ...(choices.unknownNode && { PUPPET_ENC_UNKNOWN_NODE: choices.unknownNode }),
    ...(choices.facts && { PUPPET_ENC_FACTS_DIR: factCacheOf(site) }),
  };
}

export function factCacheOf({ settings }: Site): string {
  return join(settings.server_datadir, 'facts');
}
