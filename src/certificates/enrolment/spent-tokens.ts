import { readYaml } from '../../documents/yaml/read.js';
import { isMap } from '../../documents/yaml/value.js';
import type { Store } from '../../store/store.js';
import type { EnrolmentRecord } from './record.js';
import { formatTime, stampOf } from './token.js';

export type Spending = 'used' | 'withdrawn';

/** A mark outlives its token by this much, so that a service with a slow clock still finds it. */
const GRACE_MS = 7 * 86_400_000;
const MARK_NAME = /^\d{14}-[\da-f]{64}$/;

/** The marks under `spent/`. Each is named after its token alone, so rewriting a record cannot escape it. */
export class SpentTokens {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  /** True for exactly one caller, among all the services that share the store. */
  spend(certname: string, record: EnrolmentRecord, how: Spending, now: number): Promise<boolean> {
    const mark = JSON.stringify({ version: 1, certname, how, at: formatTime(now) });
    return this.#store.put('spent', markName(record), Buffer.from(`${mark}\n`), null);
  }

  /** Any mark means that the token is spent, even one that cannot be read. */
  async spending(record: EnrolmentRecord): Promise<Spending | undefined> {
    const entry = await this.#store.get('spent', markName(record));
    if (!entry) return undefined;
    const reading = readYaml(entry.bytes);
    const mark = reading.outcome === 'valid' ? reading.document : undefined;
    return isMap(mark) && mark.get('how') === 'withdrawn' ? 'withdrawn' : 'used';
  }

  /** Deletes up to `most` marks of long-expired tokens, and says how many. */
  async sweep(now: number, most: number): Promise<number> {
    const horizon = stampOf(formatTime(now - GRACE_MS));
    const old = (await this.#store.names('spent')).filter((name) => MARK_NAME.test(name) && name < horizon);
    for (const name of old.slice(0, most)) await this.#store.delete('spent', name);
    return Math.min(old.length, most);
  }
}

function markName({ expires, sha256 }: EnrolmentRecord): string {
  return `${stampOf(expires)}-${sha256}`;
}
