import { readYaml } from '../../documents/yaml/read.js';
import { isMap } from '../../documents/yaml/value.js';
import type { Store } from '../../store/store.js';
import type { EnrolmentRecord } from './record.js';
import { formatTime, stampOf } from './token.js';

export type SpentReason = 'used' | 'withdrawn';

/** A marker is kept this long after its token expires, so that a service with a slow clock still finds it. */
const GRACE_MS = 7 * 86_400_000;
const MARKER_NAME = /^\d{14}-[\da-f]{64}$/;

/** The markers of spent tokens. A marker's name depends only on its token, so rewriting a record revives no token. */
export class SpentTokens {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  /** True for exactly one caller, among all the services that share the store. */
  spend(certname: string, record: EnrolmentRecord, how: SpentReason, now: number): Promise<boolean> {
    const marker = JSON.stringify({ version: 1, certname, how, at: formatTime(now) });
    return this.#store.put('spent', markerName(record), Buffer.from(`${marker}\n`), null);
  }

  /** Any marker means that the token is spent, even one that cannot be read. */
  async reason(record: EnrolmentRecord): Promise<SpentReason | undefined> {
    const entry = await this.#store.get('spent', markerName(record));
    if (!entry) return undefined;
    const reading = readYaml(entry.bytes);
    const marker = reading.outcome === 'valid' ? reading.document : undefined;
    return isMap(marker) && marker.get('how') === 'withdrawn' ? 'withdrawn' : 'used';
  }

  /** Deletes up to `limit` markers of long-expired tokens, and returns how many. */
  async sweep(now: number, limit: number): Promise<number> {
    const cutoff = stampOf(formatTime(now - GRACE_MS));
    const old = (await this.#store.names('spent')).filter((name) => MARKER_NAME.test(name) && name < cutoff);
    for (const name of old.slice(0, limit)) await this.#store.delete('spent', name);
    return Math.min(old.length, limit);
  }
}

function markerName({ expires, sha256 }: EnrolmentRecord): string {
  return `${stampOf(expires)}-${sha256}`;
}
