import { answerValue, renderAnswer } from '../document/answer.js';
import { describeFinding } from '../document/finding.js';
import { readHost } from '../document/host.js';
import type { Classification } from '../document/types.js';
import { Failure } from '../failure/failure.js';
import type { Documents, Held, Staleness } from '../mirror/documents.js';
import { renderJson } from '../yaml/json.js';

export type Format = 'yaml' | 'json';

export type Outcome =
  | { readonly outcome: 'classified'; readonly answer: string; readonly warnings: number }
  | { readonly outcome: 'unknown' | 'invalid' | 'unavailable'; readonly reason: string };

export type Lookup = Outcome & { readonly stale?: Staleness };

const NOTHING: Classification = { classes: new Map(), parameters: new Map() };

/** Turns a certname into an answer, reusing the rendered answer while the stored document is unchanged. */
export class Classifier {
  readonly #documents: Documents;
  readonly #unknownNode: 'error' | 'empty';
  readonly #answers = new Map<string, { host: Held; outcome: Outcome }>();

  constructor(documents: Documents, unknownNode: 'error' | 'empty') {
    this.#documents = documents;
    this.#unknownNode = unknownNode;
    documents.hosts.onChange((name) => this.#answers.delete(name));
  }

  async classify(certname: string, format: Format): Promise<Lookup> {
    try {
      const { host, stale } = await this.#documents.lookUp(certname);
      const outcome = host ? this.#answer(host, format) : this.#unknown(certname, format);
      return stale ? { ...outcome, stale } : outcome;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return { outcome: error.kind === 'invalid' ? 'invalid' : 'unavailable', reason: error.message };
    }
  }

  #answer(host: Held, format: Format): Outcome {
    const cached = this.#answers.get(host.name);
    if (format === 'yaml' && cached?.host === host) return cached.outcome;
    const reading = readHost(host.bytes);
    const location = this.#documents.locate('host', host.name);
    const outcome: Outcome =
      reading.outcome === 'valid'
        ? { outcome: 'classified', answer: render(reading.document, format), warnings: reading.warnings.length }
        : { outcome: 'invalid', reason: reading.errors.map((error) => describeFinding(location, error)).join('. ') };
    if (format === 'yaml') this.#answers.set(host.name, { host, outcome });
    return outcome;
  }

  #unknown(certname: string, format: Format): Outcome {
    if (this.#unknownNode === 'empty') return { outcome: 'classified', answer: render(NOTHING, format), warnings: 0 };
    const key = this.#documents.locate('host', certname);
    return { outcome: 'unknown', reason: `${certname} is not a known node; store its classification at ${key}` };
  }
}

function render(classification: Classification, format: Format): string {
  return format === 'yaml' ? renderAnswer(classification) : renderJson(answerValue(classification));
}
