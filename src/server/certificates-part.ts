import { parsePattern } from '../access/grants.js';
import { repeated } from '../base/settings/kinds.js';
import type { Values } from '../base/settings/setting.js';
import { CaClient } from '../certificates/ca/ca-client.js';
import { Puppetserver } from '../certificates/ca/puppetserver.js';
import { caAddress, caSettings } from '../certificates/ca/settings.js';
import type { CertificateStatus } from '../certificates/ca/status.js';
import { Decommissioner } from '../certificates/decommissioner.js';
import { Enrolments } from '../certificates/enrolment/enrolments.js';
import { DestroyStep } from '../certificates/machines/destroy-step.js';
import { Machines } from '../certificates/machines/machines.js';
import { NameFinder, type NamesWithCapitals } from '../certificates/name-finder.js';
import { Protection } from '../certificates/protection.js';
import { Remover } from '../certificates/remover.js';
import { countRevocations } from '../certificates/revocations-metric.js';
import { RevokedKeys } from '../certificates/revoked-keys/revoked-keys.js';
import { CaListing } from '../fleet/problems/ca-listing.js';
import type { AccessPart } from './access-part.js';
import { certificateRoutes } from './http/routes/certificates.js';
import { nodeRoutes } from './http/routes/nodes.js';
import { puppetCaRoutes } from './http/routes/puppet-ca.js';
import { addGauge } from './metrics/gauge.js';
import type { Core, Part } from './part.js';
import { watchRevokedKeys } from './watch-revoked-keys.js';

export const certificatesSettings = {
  ...caSettings,
  protect: repeated('PATTERN', 'Certnames that may not be revoked, with * and ?', parsePattern),
};

export interface CertificatesPart extends Part {
  /** These three are undefined when no CA is configured. */
  readonly puppetserver?: Puppetserver;
  readonly ca?: CaClient;
  readonly remover?: Remover;
  readonly revokedKeys: RevokedKeys;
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
  addGauge(core.metrics, 'puppet_enc_ca_configured', '1 if the Puppet CA is configured', () =>
    Number(ca !== undefined),
  );
  const count = countRevocations(core.metrics);
  const listeners: ((certname: string) => void)[] = [];
  const revokedKeys = new RevokedKeys(core.store);
  access.certificates?.distrustKeys((certname, publicKey) => revokedKeys.has(certname, publicKey));
  const remover =
    ca &&
    new Remover({
      ca,
      protection,
      revokedKeys,
      names: new NameFinder(ca, revokedKeys, namesWithCapitals(ca)),
      onRevoked: (fingerprint) => access.certificates?.distrust(fingerprint),
      onEnded: (certname, outcome) => {
        count(outcome);
        for (const listener of listeners) listener(certname);
      },
    });
  const watching = ca || access.certificates ? await watchRevokedKeys(core, revokedKeys, ca, remover) : undefined;
  const enrolments = new Enrolments(core.store);
  const decommissioner = remover && new Decommissioner(remover, core.documents, (name) => enrolments.withdraw(name));
  const machines = core.store.kind === 'consul' ? new Machines(core.store) : undefined;
  const destroyStep = remover && new DestroyStep(machines, remover, enrolments);
  const isReserved = (certname: string): boolean =>
    protection.reason(certname) !== undefined || access.namesCertificate(certname);

  return {
    puppetserver,
    ca,
    remover,
    revokedKeys,
    isReserved,
    onRemoval: (listener) => listeners.push(listener),
    routes: (api) => {
      certificateRoutes(ca, remover, destroyStep, isReserved)(api);
      puppetCaRoutes(ca, remover)(api);
      nodeRoutes(decommissioner)(api);
    },
    reload: async () => puppetserver?.reload(),
    stop: async () => {
      watching?.abort();
      await puppetserver?.close();
    },
  };
}

/** A removal of an unknown name asks for these, so a large CA's slow list is reused, and not waited for long. */
function namesWithCapitals(ca: CaClient): NamesWithCapitals {
  const statuses = async (): Promise<CertificateStatus[]> =>
    (await ca.statuses()).filter(({ certname }) => certname !== certname.toLowerCase());
  const listing = new CaListing({ statuses }, { keepMs: 0, retryMs: 0, waitMs: 5000 });
  return async () => {
    const listed = await listing.current();
    if (listed.statuses) return { names: listed.statuses.map(({ certname }) => certname) };
    return { reason: listed.ca.reason ?? listed.ca.state };
  };
}
