import { duration, withDefault } from '../base/settings/kinds.js';
import type { Values } from '../base/settings/setting.js';
import { CaListing, type Timings } from '../fleet/problems/ca-listing.js';
import { ProblemScanner } from '../fleet/problems/problem-scanner.js';
import type { CertificatesPart } from './certificates-part.js';
import type { ClassificationPart } from './classification-part.js';
import { consoleRoutes } from './http/routes/console.js';
import { overviewRoutes } from './http/routes/overview.js';
import type { MachinesPart } from './machines-part.js';
import type { Core, Part } from './part.js';

const CA_TIMINGS: Timings = { keepMs: 30_000, retryMs: 3000, waitMs: 1500 };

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
  machines: MachinesPart,
): Promise<Part> {
  const listing = new CaListing(certificates.ca, CA_TIMINGS);
  certificates.onRemoval(() => listing.noteChange());
  const scanner = new ProblemScanner(fleet, listing, {
    storeDescription: store.description,
    expiryMs: settings.expiryWarning,
    isReserved: certificates.isReserved,
    machineProblems: machines.problems,
  });
  return {
    routes: (api) => {
      overviewRoutes(documents, scanner)(api);
      consoleRoutes(api);
    },
  };
}
