import { setImmediate } from 'node:timers/promises';
import type { Entry } from '../store.js';

const KEYS_SLICE_BYTES = 32 * 1024;

interface Item {
  readonly Key: string;
  readonly Value: string | null;
  readonly ModifyIndex: number;
}

/** The entries in a KV reply, named relative to `base`. Throws on anything that Consul would not send. */
export function parseEntries(body: Buffer, base: string): Entry[] {
  return parseList(body.toString()).map((item) => entryOf(item, base));
}

/** The same for the keys that a transaction read. */
export function parseTransactionEntries(body: Buffer, base: string): Entry[] {
  const { Results } = JSON.parse(body.toString());
  if (Results !== null && !Array.isArray(Results)) throw new Error("not a transaction's reply");
  return (Results ?? []).map((result: { KV?: Item }) => entryOf(result.KV, base));
}

/** The version of each key that a transaction wrote, or nothing for a reply that is not Consul's. */
export function parseVersions(body: Buffer): Map<string, string> | undefined {
  try {
    const { Results } = JSON.parse(body.toString());
    const items: Item[] = (Results === null ? [] : Results).map((result: { KV: Item }) => result.KV);
    return new Map(items.map(({ Key, ModifyIndex }) => [Key, String(ModifyIndex)]));
  } catch {
    return undefined;
  }
}

/** The first operation that a transaction failed at, and why. */
export function parseTransactionError(body: Buffer): { at: number; what: string } | undefined {
  try {
    const [{ OpIndex, What }] = JSON.parse(body.toString()).Errors;
    return { at: Number(OpIndex), what: String(What) };
  } catch {
    return undefined;
  }
}

/** The documents' names in a key listing. One of 100,000 keys is parsed in slices, so that it stalls no lookup. */
export async function parseNames(
  body: Buffer,
  base: string,
  share = (name: string): string => name,
): Promise<string[]> {
  const names: string[] = [];
  // A quote inside a key is escaped, so a bare quote followed by the base can only open a key.
  const opening = Buffer.from(`"${base}`);
  for (let from = 0; ; await setImmediate()) {
    let to = body.indexOf(opening, from + KEYS_SLICE_BYTES);
    while (to > 0 && body[to - 1] === 0x5c) to = body.indexOf(opening, to + 1);
    const slice = to < 0 ? body.toString('utf8', from) : `${body.toString('utf8', from, to).trimEnd().slice(0, -1)}]`;
    for (const key of parseList(from === 0 ? slice : `[${slice}`)) {
      const name = nameOf(key, base);
      if (isDocumentName(name)) names.push(share(name));
    }
    if (to < 0) return names;
    from = to;
  }
}

/** False for the folder markers that Consul's UI makes, and for keys that no URL can reach. */
export function isDocumentName(name: string): boolean {
  return !/(^|\/)\.{0,2}(\/|$)/.test(name);
}

function parseList(json: string): unknown[] {
  const list: unknown = JSON.parse(json);
  if (!Array.isArray(list)) throw new Error('not a list');
  return list;
}

function entryOf(item: unknown, base: string): Entry {
  if (!isItem(item)) throw new Error('not a KV entry');
  const bytes = Buffer.from(item.Value ?? '', 'base64');
  // A slice of the key would keep the whole key in memory.
  const name: string = JSON.parse(JSON.stringify(nameOf(item.Key, base)));
  return { name, bytes, version: String(item.ModifyIndex) };
}

function nameOf(key: unknown, base: string): string {
  if (typeof key !== 'string' || !key.startsWith(base)) throw new Error('not a key that was asked for');
  return key.slice(base.length);
}

function isItem(item: unknown): item is Item {
  const { Value, ModifyIndex } = (item ?? {}) as Partial<Item>;
  return (Value === null || typeof Value === 'string') && typeof ModifyIndex === 'number';
}
