import type { Values } from '../settings/setting.js';
import type { CertificatesPart } from './certificates-part.js';
import type { ClassificationPart } from './classification-part.js';
import type { Core, Part } from './part.js';

export const transferSettings = {};

export async function transferPart(
  _core: Core,
  _settings: Values<typeof transferSettings>,
  _classification: ClassificationPart,
  _certificates: CertificatesPart,
): Promise<Part> {
  return {};
}
