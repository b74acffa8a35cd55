import type { Values } from '../settings/setting.js';
import type { CertificatesPart } from './certificates-part.js';
import type { ClassificationPart } from './classification-part.js';
import type { Core, Part } from './part.js';

export const consoleSettings = {};

export async function consolePart(
  _core: Core,
  _settings: Values<typeof consoleSettings>,
  _classification: ClassificationPart,
  _certificates: CertificatesPart,
): Promise<Part> {
  return {};
}
