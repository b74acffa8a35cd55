import { isRecord, MAX_DEPTH, SENSITIVE } from './resource.js';

/** A shorter secret turns up inside other text by chance, so it counts only as a whole value. */
const MIN_EMBEDDED_LENGTH = 7;

/** Sensitive values, for finding the copies of them that Terraform has not marked. */
export class Secrets {
  readonly values = new Set<unknown>();
  readonly #byStart = new Map<string, string[]>();
  #shortestEmbedded = Number.POSITIVE_INFINITY;

  add(value: unknown): void {
    if (value === '' || value === SENSITIVE || this.values.has(value)) return;
    this.values.add(value);
    if (typeof value !== 'string' || value.length < MIN_EMBEDDED_LENGTH) return;
    const start = value.slice(0, MIN_EMBEDDED_LENGTH);
    const alike = this.#byStart.get(start);
    if (alike) alike.push(value);
    else this.#byStart.set(start, [value]);
    this.#shortestEmbedded = Math.min(this.#shortestEmbedded, value.length);
  }

  /** A copy with SENSITIVE for each scalar that holds a secret, and for each member whose key does. */
  conceal(value: unknown, onCopy?: (secret: unknown) => void, depth = 0): unknown {
    if (value === null || this.values.size === 0) return value;
    if (depth > MAX_DEPTH) return SENSITIVE;
    if (Array.isArray(value)) return value.map((item) => this.conceal(item, onCopy, depth + 1));
    const isCopy = (scalar: unknown): boolean => {
      const secret = this.#secretIn(scalar);
      if (secret !== undefined) onCopy?.(secret);
      return secret !== undefined;
    };
    if (!isRecord(value)) return isCopy(value) ? SENSITIVE : value;
    return Object.fromEntries(
      Object.entries(value).map(([key, member]) => [
        key,
        isCopy(key) ? SENSITIVE : this.conceal(member, onCopy, depth + 1),
      ]),
    );
  }

  /** A tag holds a number as text, so either form is a copy. */
  #secretIn(value: unknown): unknown {
    if (this.values.has(value)) return value;
    if (typeof value !== 'string') return undefined;
    if (`${Number(value)}` === value && this.values.has(Number(value))) return Number(value);
    for (let at = 0; at + this.#shortestEmbedded <= value.length; at++) {
      const alike = this.#byStart.get(value.slice(at, at + MIN_EMBEDDED_LENGTH));
      const secret = alike?.find((candidate) => value.startsWith(candidate, at));
      if (secret !== undefined) return secret;
    }
    return undefined;
  }
}
