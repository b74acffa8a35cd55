import { consoleRoutes } from '../http/routes/console.js';
import { overviewRoutes } from '../http/routes/overview.js';
import { CaListing, type Patience } from '../overview/ca-listing.js';
import { Surveyor } from '../overview/surveyor.js';
import { duration, withDefault } from '../settings/kinds.js';
import type { Values } from '../settings/setting.js';
import type { CertificatesPart } from './certificates-part.js';
import type { ClassificationPart } from './classification-part.js';
import type { Core, Part } from './part.js';

const CA_PATIENCE: Patience = { keepMs: 30_000, retryMs: 3000, waitMs: 1500 };

export const consoleSettings = {
  expiryWarning: withDefault(
    'DURATION',
    'List a certificate as a problem this long before it expires',
    duration,
    '30d',
  ),
};

export async function consolePart(
  { documents, store }: Core,
  settings: Values<typeof consoleSettings>,
  { fleet }: ClassificationPart,
  certificates: CertificatesPart,
): Promise<Part> {
  const listing = new CaListing(certificates.ca, CA_PATIENCE);
  certificates.onRemoval(() => listing.noteChange());
  const surveyor = new Surveyor(fleet, listing, {
    storeDescription: store.description,
    expiryMs: settings.expiryWarning,
    isReserved: certificates.isReserved,
  });
  return {
    routes: (api) => {
      overviewRoutes(documents, surveyor)(api);
      consoleRoutes(api);
    },
  };
}
