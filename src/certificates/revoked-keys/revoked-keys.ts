import { eachInSlices } from '../../base/async/slices.js';
import type { Store } from '../../store/store.js';
import type { Guard } from '../guard.js';
import { FOLDER, NAME_PREFIX, type RevokedKey, readRevokedKey, recordName, renderRevokedKey } from './record.js';

/** A key is remembered this long after its latest revocation. By then every CRL file should show the revocation. */
export const RETENTION_MS = 30 * 86_400_000;
const MAX_FINGERPRINTS = 30;

/**
 * The keys that were revoked lately, in memory and in the store. A key leaves memory only by age, so a store that
 * fails, hides its keys or is restored makes a running service forget nothing.
 */
export class RevokedKeys {
  readonly #store: Store;
  readonly #clock: () => number;
  /** By lower-case name. */
  readonly #byName = new Map<string, readonly RevokedKey[]>();
  readonly #unsaved = new Set<RevokedKey>();

  constructor(store: Store, clock: () => number = Date.now) {
    this.#store = store;
    this.#clock = clock;
  }

  all(): RevokedKey[] {
    return [...this.#byName.values()].flat();
  }

  /** Whether the key was revoked under this name in any letter case. It answers from memory. */
  has(certname: string, publicKey: string): boolean {
    const keys = this.#byName.get(certname.toLowerCase()) ?? [];
    return keys.some((key) => key.publicKey === publicKey && this.#clock() - key.at <= RETENTION_MS);
  }

  /** Like `has`, but also sees what another service stored a moment ago. It throws when the store fails. */
  async hasNow(certname: string, publicKey: string): Promise<boolean> {
    if (this.has(certname, publicKey)) return true;
    return (await this.#store.get(FOLDER, recordName(certname, publicKey))) !== undefined;
  }

  /** The key that the guard names, or without a guard any key, that was revoked under exactly this name. */
  find(certname: string, { fingerprint, publicKey }: Guard = {}): RevokedKey | undefined {
    return this.#byName.get(certname.toLowerCase())?.find((key) => {
      if (key.certname !== certname || (publicKey !== undefined && key.publicKey !== publicKey)) return false;
      return fingerprint === undefined || key.fingerprints.includes(fingerprint);
    });
  }

  /** The key is in memory at once. If the store fails, this throws, and `saveUnsaved` tries again. */
  async add(certname: string, publicKey: string, fingerprints: readonly string[]): Promise<void> {
    const earlier = this.find(certname, { publicKey });
    const all = [...new Set([...fingerprints, ...(earlier?.fingerprints ?? [])])].slice(0, MAX_FINGERPRINTS);
    const key = { certname, publicKey, fingerprints: all, at: Math.max(this.#clock(), (earlier?.at ?? 0) + 1) };
    this.#keep(key);
    this.#unsaved.add(key);
    await this.#save(key);
  }

  async saveUnsaved(): Promise<void> {
    for (const key of this.#unsaved) await this.#save(key);
  }

  /** Adds the store's records to memory. */
  async load(): Promise<void> {
    await eachInSlices(await this.#store.list(FOLDER, NAME_PREFIX), ({ bytes }) => {
      const key = readRevokedKey(bytes);
      if (key) this.#keep(key);
    });
  }

  /** Drops a key from memory and from the store, unless it has been revoked again since. */
  async forget(key: RevokedKey): Promise<void> {
    this.#drop(key);
    const name = recordName(key.certname, key.publicKey);
    const entry = await this.#store.get(FOLDER, name);
    if (entry && readRevokedKey(entry.bytes)?.at === key.at) await this.#store.delete(FOLDER, name, entry.version);
  }

  async #save(key: RevokedKey): Promise<void> {
    await this.#store.put(FOLDER, recordName(key.certname, key.publicKey), renderRevokedKey(key));
    this.#unsaved.delete(key);
  }

  #keep(key: RevokedKey): void {
    const earlier = this.find(key.certname, { publicKey: key.publicKey });
    if (earlier && earlier.at >= key.at) return;
    if (earlier) this.#drop(earlier);
    const name = key.certname.toLowerCase();
    this.#byName.set(name, [...(this.#byName.get(name) ?? []), key]);
  }

  #drop(key: RevokedKey): void {
    const name = key.certname.toLowerCase();
    const others = this.#byName.get(name)?.filter((other) => other !== key) ?? [];
    if (others.length > 0) this.#byName.set(name, others);
    else this.#byName.delete(name);
    this.#unsaved.delete(key);
  }
}
