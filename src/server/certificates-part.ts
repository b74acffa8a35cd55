import { parsePattern } from '../access/grants.js';
import { repeated } from '../base/settings/kinds.js';
import type { Values } from '../base/settings/setting.js';
import { CaClient } from '../certificates/ca/ca-client.js';
import { Puppetserver } from '../certificates/ca/puppetserver.js';
import { caAddress, caSettings } from '../certificates/ca/settings.js';
import { Decommissioner } from '../certificates/decommissioner.js';
import { Enrolments } from '../certificates/enrolment/enrolments.js';
import { Protection } from '../certificates/protection.js';
import { Remover } from '../certificates/remover.js';
import { countRevocations } from '../certificates/revocations-metric.js';
import type { AccessPart } from './access-part.js';
import { certificateRoutes } from './http/routes/certificates.js';
import { nodeRoutes } from './http/routes/nodes.js';
import type { Core, Part } from './part.js';

export const certificatesSettings = {
  ...caSettings,
  protect: repeated('PATTERN', 'Certnames that may not be revoked, with * and ?', parsePattern),
};

export interface CertificatesPart extends Part {
  /** Both are undefined when no CA is configured. */
  readonly puppetserver?: Puppetserver;
  readonly ca?: CaClient;
  /** Whether a lower-case name is protected or is a caller's, so that its certificate must never be autosigned. */
  isReserved(certname: string): boolean;
  /** Calls back after each attempt to remove a name's certificate, for whatever remembers certificates. */
  onRemoval(listener: (certname: string) => void): void;
}

export async function certificatesPart(
  core: Core,
  settings: Values<typeof certificatesSettings>,
  access: AccessPart,
): Promise<CertificatesPart> {
  const address = caAddress(settings);
  const puppetserver = address && new Puppetserver(address, (message) => core.log.warn(message));
  const ca = puppetserver && new CaClient(puppetserver);
  const protection = new Protection(settings.protect, () => [puppetserver?.identity, access.https?.certificate]);
  const count = countRevocations(core.metrics);
  const listeners: ((certname: string) => void)[] = [];
  const remover =
    ca &&
    new Remover(ca, protection, {
      revoked: (fingerprint) => access.certificates?.distrust(fingerprint),
      ended: (certname, outcome) => {
        count(outcome);
        for (const listener of listeners) listener(certname);
      },
    });
  const enrolments = new Enrolments(core.store);
  const decommissioner = remover && new Decommissioner(remover, core.documents, (name) => enrolments.withdraw(name));

  return {
    puppetserver,
    ca,
    isReserved: (certname) => protection.reason(certname) !== undefined || access.namesCertificate(certname),
    onRemoval: (listener) => listeners.push(listener),
    routes: (api) => {
      certificateRoutes(ca, remover)(api);
      nodeRoutes(decommissioner)(api);
    },
    reload: async () => puppetserver?.reload(),
    stop: async () => puppetserver?.close(),
  };
}
