import { Gauge } from 'prom-client';
import { choice, optional, text } from '../base/settings/kinds.js';
import type { Values } from '../base/settings/setting.js';
import { AnswerCache } from '../classifier/answer-cache.js';
import { Classifier, type Fleet } from '../classifier/classifier.js';
import { DocumentsView } from '../classifier/documents-view.js';
import { FleetIndex } from '../classifier/fleet-index.js';
import { KeylessNodes } from '../classifier/keyless-nodes.js';
import { type HostRecord, Recorder } from '../classifier/records.js';
import { Facts } from '../classifier/sources/facts.js';
import { LastSent } from '../classifier/sources/last-sent.js';
import { Sources } from '../classifier/sources/sources.js';
import { Trusted } from '../classifier/sources/trusted.js';
import { keepWarm } from '../classifier/warm-up.js';
import { CodeChecker, type Timings } from '../fleet/code-check/code-checker.js';
import { codeCheckSettings, openCodeServer } from '../fleet/code-check/settings.js';
import { Reviewer } from '../fleet/review.js';
import { Writer } from '../fleet/writer.js';
import type { CertificatesPart } from './certificates-part.js';
import { documentRoutes } from './http/routes/documents.js';
import { encRoutes, type Lookups } from './http/routes/enc.js';
import { explainRoutes } from './http/routes/explain.js';
import { listRoutes } from './http/routes/lists.js';
import { addGauge } from './metrics/gauge.js';
import { observeLookups } from './metrics/lookups.js';
import type { Core, Part } from './part.js';

const CODE_TIMINGS: Timings = { keepMs: 30_000, recheckMs: 500, waitMs: 5000 };

export const classificationSettings = {
  unknownNode: choice('What a node with no classification gets; empty is for fleets that use site.pp', [
    'error',
    'empty',
  ]),
  factsDir: optional('PATH', "puppetserver's fact cache, <vardir>/server_data/facts, for rules on facts", text),
  ...codeCheckSettings,
};

export interface ClassificationPart extends Part {
  readonly classifier: Classifier;
  /** For `fleet.index.all()`, `fleet.view.groups()`, and the functions in `src/fleet`, such as `eachHost`. */
  readonly fleet: Fleet;
  readonly reviewer: Reviewer;
  readonly writer: Writer;
  readonly lookups: Lookups;
}

export async function classificationPart(
  { documents, metrics, log }: Core,
  settings: Values<typeof classificationSettings>,
  certificates: CertificatesPart,
): Promise<ClassificationPart> {
  const codeServer = openCodeServer(settings, certificates.puppetserver?.address, (message) => log.warn(message));
  const view = new DocumentsView(documents);
  const sent = new LastSent(() => view.groups());
  const sources = new Sources(new Facts(settings.factsDir), new Trusted(certificates.ca), sent);
  const keyless = new KeylessNodes();
  certificates.onRemoval((certname) => {
    sources.forget(certname);
    keyless.forget(certname);
  });
  const answers = new AnswerCache<HostRecord>();
  const index = new FleetIndex(documents, view, new Recorder(view, sources, answers), sources);
  const fleet: Fleet = { documents, view, sources, index, keyless, unknownNode: settings.unknownNode };
  const classifier = new Classifier(fleet);
  const reviewer = new Reviewer(fleet, codeServer && new CodeChecker(codeServer, CODE_TIMINGS));
  const writer = new Writer(fleet, reviewer);

  new Gauge({
    name: 'puppet_enc_invalid_documents',
    help: 'Stored documents that are invalid, or that name a missing group',
    labelNames: ['kind'],
    registers: [metrics],
    collect(): void {
      this.set({ kind: 'host' }, index.countInvalid() + documents.unreadableHosts.size);
      this.set({ kind: 'group' }, view.groups().groups.filter(({ problem, lost }) => problem && !lost).length);
    },
  });
  addGauge(
    metrics,
    'puppet_enc_answer_cache_bytes',
    'The size of the rendered answers that are kept',
    () => answers.bytes,
  );
  addGauge(
    metrics,
    'puppet_enc_last_sent_bytes',
    'The size of what is kept of the facts and trusted data that nodes sent',
    () => sent.bytes,
  );
  const lookups: Lookups = { classifier, fleet, observe: observeLookups(metrics, log), handedOver: new WeakMap() };
  const routes = [
    encRoutes(lookups),
    explainRoutes(classifier, fleet),
    listRoutes(fleet),
    documentRoutes('host', fleet, reviewer, writer),
    documentRoutes('group', fleet, reviewer, writer),
  ];
  const stopping = new AbortController();
  // Not awaited at a stop, which a silent CA would otherwise hold up.
  void keepWarm(fleet, stopping.signal, log);
  return {
    classifier,
    fleet,
    reviewer,
    writer,
    lookups,
    routes: (api) => {
      for (const add of routes) add(api);
    },
    reload: async () => codeServer?.reload(),
    stop: async () => {
      stopping.abort();
      await codeServer?.close();
    },
  };
}
