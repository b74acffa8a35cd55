import type { ClassificationPart } from './classification-part.js';
import { inventoryRoutes } from './http/routes/inventory.js';
import { rawDocumentRoutes } from './http/routes/raw-documents.js';
import type { Core, Part } from './part.js';

export function transferPart({ store, documents }: Core, { fleet, reviewer }: ClassificationPart): Part {
  return {
    routes: (api) => {
      rawDocumentRoutes(store, documents, reviewer)(api);
      inventoryRoutes(fleet)(api);
    },
  };
}
