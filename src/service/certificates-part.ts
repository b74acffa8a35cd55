import type { Values } from '../settings/setting.js';
import type { Core, Part } from './part.js';

export const certificatesSettings = {};

export type CertificatesPart = Part;

export async function certificatesPart(
  _core: Core,
  _settings: Values<typeof certificatesSettings>,
): Promise<CertificatesPart> {
  return {};
}
