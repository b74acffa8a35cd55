import { LRUCache } from 'lru-cache';

/** Enough for 100,000 ordinary names. Anyone who may look names up can invent them, so the oldest go first. */
const MAX_BYTES = 16 * 1024 * 1024;
const OVERHEAD_BYTES = 100;

/** The name that `doctor` asks for when no host is stored. It is no node, though a group may enroll it. */
export const PROBE_NAME = 'doctor-probe.invalid';

/** The names with no host key that this service has found in a group, in a lookup that its caller was allowed. */
export class KeylessNodes {
  readonly #names = new LRUCache<string, true>({
    maxSize: MAX_BYTES,
    sizeCalculation: (_seen, certname) => OVERHEAD_BYTES + certname.length,
  });

  add(certname: string): void {
    if (certname !== PROBE_NAME) this.#names.set(certname, true);
  }

  forget(certname: string): void {
    this.#names.delete(certname);
  }

  names(): string[] {
    return [...this.#names.keys()];
  }
}
