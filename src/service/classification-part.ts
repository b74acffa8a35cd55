import { Classifier } from '../classifier/classifier.js';
import { encRoutes } from '../http/routes/enc.js';
import { observeLookups } from '../metrics/lookups.js';
import { choice } from '../settings/kinds.js';
import type { Values } from '../settings/setting.js';
import type { CertificatesPart } from './certificates-part.js';
import type { Core, Part } from './part.js';

export const classificationSettings = {
  unknownNode: choice('What a node with no classification gets; empty is for fleets that use site.pp', [
    'error',
    'empty',
  ]),
};

export interface ClassificationPart extends Part {
  readonly classifier: Classifier;
}

export async function classificationPart(
  core: Core,
  settings: Values<typeof classificationSettings>,
  _certificates: CertificatesPart,
): Promise<ClassificationPart> {
  const classifier = new Classifier(core.documents, settings.unknownNode);
  return { classifier, routes: encRoutes(classifier, observeLookups(core.metrics, core.log)) };
}
