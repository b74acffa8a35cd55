import { inventoryRoutes } from '../http/routes/inventory.js';
import { rawDocumentRoutes } from '../http/routes/raw-documents.js';
import type { Values } from '../settings/setting.js';
import type { CertificatesPart } from './certificates-part.js';
import type { ClassificationPart } from './classification-part.js';
import type { Core, Part } from './part.js';

export const transferSettings = {};

export async function transferPart(
  { store, documents }: Core,
  _settings: Values<typeof transferSettings>,
  { fleet }: ClassificationPart,
  _certificates: CertificatesPart,
): Promise<Part> {
  return {
    routes: (api) => {
      rawDocumentRoutes(store, documents)(api);
      inventoryRoutes(fleet)(api);
    },
  };
}
