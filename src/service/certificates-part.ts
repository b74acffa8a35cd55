import { CaClient } from '../ca/ca-client.js';
import { Puppetserver } from '../ca/puppetserver.js';
import { caAddress, caSettings } from '../ca/settings.js';
import type { Values } from '../settings/setting.js';
import type { AccessPart } from './access-part.js';
import type { Core, Part } from './part.js';

export const certificatesSettings = { ...caSettings };

export interface CertificatesPart extends Part {
  /** Both are undefined when no CA is configured. */
  readonly puppetserver?: Puppetserver;
  readonly ca?: CaClient;
}

export async function certificatesPart(
  core: Core,
  settings: Values<typeof certificatesSettings>,
  _access?: AccessPart,
): Promise<CertificatesPart> {
  const address = caAddress(settings);
  const puppetserver = address && new Puppetserver(address, (message) => core.log.warn(message));
  const ca = puppetserver && new CaClient(puppetserver);
  return { puppetserver, ca, reload: async () => puppetserver?.reload(), stop: async () => puppetserver?.close() };
}
