import { randomUUID } from 'node:crypto';
import type { Entry, Store } from '../../store/store.js';
import { renderJson, StoredJson } from './stored-json.js';

const NAME = 'machines';
/** A holder that has not written for this long is taken to have stopped. */
const TAKEOVER_MS = 12_000;
/** The time over which --revoke-limit counts. */
export const BURST_WINDOW_MS = 600_000;

/**
 * The key through which services take turns to revoke. It also lists the recent revocations, so that the limit on
 * them holds across services and restarts. It uses check-and-set, since a Consul session would need a further right.
 */
export class Lease {
  readonly #store: Store;
  readonly #me = randomUUID();
  #seen: { readonly version: string; readonly at: number } | undefined;
  #version: string | null = null;
  #revoked: number[] = [];

  constructor(store: Store) {
    this.#store = store;
  }

  /** How many certificates were revoked in the window. Ask while holding the lease. */
  get recent(): number {
    return this.#revoked.length;
  }

  /** Whether another service holds the lease. Calling it early starts the wait for one that has stopped. */
  async isTaken(): Promise<boolean> {
    const entry = await this.#store.get('lease', NAME);
    const { holder, revoked } = readLease(entry);
    this.#version = entry?.version ?? null;
    this.#revoked = revoked.filter((at) => at > Date.now() - BURST_WINDOW_MS);
    if (!entry || holder === undefined || holder === this.#me) return false;
    if (this.#seen?.version !== entry.version) this.#seen = { version: entry.version, at: performance.now() };
    return performance.now() - this.#seen.at < TAKEOVER_MS;
  }

  async acquire(): Promise<boolean> {
    return !(await this.isTaken()) && this.renew();
  }

  /** False when another service has taken the lease. */
  async renew(): Promise<boolean> {
    if (!(await this.#write(this.#me))) return false;
    const entry = await this.#store.get('lease', NAME);
    if (!entry || readLease(entry).holder !== this.#me) return false;
    this.#version = entry.version;
    return true;
  }

  countRevocation(): void {
    this.#revoked.push(Date.now());
  }

  async release(): Promise<void> {
    await this.#write(undefined);
  }

  /** Consul keeps a key's index when its value is unchanged, so each write carries something new. */
  #write(holder: string | undefined): Promise<boolean> {
    const value = renderJson({ holder, nonce: randomUUID(), revoked: this.#revoked });
    return this.#store.put('lease', NAME, value, this.#version);
  }
}

/** A lease that cannot be read counts as held, and so is taken over once it stops changing. */
function readLease(entry: Entry | undefined): { holder?: string; revoked: number[] } {
  if (!entry) return { revoked: [] };
  try {
    const json = new StoredJson(entry.bytes);
    return { holder: json.optionalText('holder'), revoked: json.numbers('revoked') };
  } catch {
    return { holder: 'unknown', revoked: [] };
  }
}
