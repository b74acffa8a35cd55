import { randomUUID } from 'node:crypto';
import { Failure } from '../../base/failure.js';
import { parseJsonObject } from '../../base/text/json-object.js';
import { quoted } from '../../base/text/one-line.js';
import { fitsTransaction } from '../../store/transaction.js';
import { type Content, sha256Of } from '../content.js';
import type { Plan } from '../plan.js';
import type { Change, Stored } from '../target.js';

const FORMAT = 'puppet-enc-source';
const VERSION = 1;
/** A source's claims are spread over so many records by the hash of their keys, since a value's size is limited. */
const PARTS = 64;
const SOURCE = /^[a-z0-9][a-z0-9_.-]{0,99}$/;
/** `NAME=PART`. The record named `NAME` alone is the source's fence. */
const PART = /^(.+)=\d\d$/;

/** What a source knows of one document. Both are fingerprints of bytes. */
export interface Claim {
  /** What it last wrote there. */
  readonly wrote?: string | undefined;
  /** What a run was about to write. It is recorded first, so that it is known whether or not the run got that far. */
  readonly writing?: string | undefined;
}

/** A change of one source's claim to one key. Without a claim, the source gives the key up. */
export type ClaimChange = readonly [source: string, key: string, claim?: Claim | undefined];

type Saved = Pick<Stored<Buffer>, 'name' | 'bytes'>;

export function parseSourceName(given: string): string {
  if (SOURCE.test(given.toLowerCase()) && !given.includes('..')) return given.toLowerCase();
  const rule = 'use up to 100 letters, digits, dots, hyphens and underscores, starting with a letter or a digit';
  throw new Error(`${quoted(given)} is not a source's name; ${rule}`);
}

export function fingerprintOf(content: Content): string {
  return sha256Of(content).slice(0, 32);
}

/** Whether a record holds claims. The others hold nothing that outlasts a run. */
export function holdsClaims({ name }: Pick<Stored, 'name'>): boolean {
  return PART.test(name);
}

export function fenceOf(source: string, records: readonly Stored[]): NonNullable<Plan['fence']> {
  const next = (): Buffer =>
    Buffer.from(`${JSON.stringify({ format: FORMAT, version: VERSION, write: randomUUID() })}\n`);
  return { name: source, before: records.find(({ name }) => name === source), next };
}

/** Which source wrote each document, by keys in lower case. It is kept apart, so that documents stay as they are. */
export class Ownership {
  readonly #sources: ReadonlyMap<string, ReadonlyMap<string, Claim>>;

  private constructor(sources: ReadonlyMap<string, ReadonlyMap<string, Claim>>) {
    this.#sources = sources;
  }

  /** Throws for a record that cannot be read, since any document could be in it. */
  static read(records: readonly Saved[]): Ownership {
    return new Ownership(new Map()).with(records.filter(holdsClaims).flatMap(readRecord));
  }

  claimsOf(source: string): ReadonlyMap<string, Claim> {
    return this.#sources.get(source) ?? new Map();
  }

  claimsTo(key: string): { readonly source: string; readonly claim: Claim }[] {
    return [...this.#sources].flatMap(([source, claims]) => {
      const claim = claims.get(key);
      return claim ? { source, claim } : [];
    });
  }

  with(changes: readonly ClaimChange[]): Ownership {
    const sources = new Map([...this.#sources].map(([source, claims]) => [source, new Map(claims)]));
    for (const [source, key, claim] of changes) {
      const claims = sources.get(source) ?? new Map<string, Claim>();
      sources.set(source, claims);
      if (claim) claims.set(key, claim);
      else claims.delete(key);
    }
    return new Ownership(sources);
  }

  /** These claims, but for the documents that `other` has claims to. */
  overlaid(other: Ownership): Ownership {
    const theirs = [...other.#sources].flatMap(([source, claims]) =>
      [...claims].map((one): ClaimChange => [source, ...one]),
    );
    const ours = theirs.flatMap(([, key]) => this.claimsTo(key).map(({ source }): ClaimChange => [source, key]));
    return this.with([...ours, ...theirs]);
  }

  /** The writes that turn these claims into `next`. `records` gives the versions that are stored. */
  changesTo(next: Ownership, records: readonly Stored[]): Change<'source'>[] {
    const [old, wanted] = [this.#encode(), next.#encode()];
    const stored = new Map(records.map((record) => [record.name, record]));
    return [...new Set([...old.keys(), ...wanted.keys()])].sort().flatMap((name): Change<'source'> | [] => {
      const text = wanted.get(name);
      if (text === old.get(name)) return [];
      const after = text === undefined ? undefined : Buffer.from(text);
      if (fitsTransaction([after?.length ?? 0, 1000]))
        return { folder: 'source', name, before: stored.get(name), after };
      throw new Failure(
        'too-large',
        `source/${name} would be too large to store; split the documents among more sources`,
      );
    });
  }

  #encode(): Map<string, string> {
    const parts = new Map<string, Record<string, Claim>>();
    for (const [source, claims] of this.#sources) {
      for (const key of [...claims.keys()].sort()) {
        const name = `${source}=${partOf(key)}`;
        parts.set(name, Object.assign(parts.get(name) ?? {}, { [key]: claims.get(key) }));
      }
    }
    const encode = (documents: object): string =>
      `${JSON.stringify({ format: FORMAT, version: VERSION, documents })}\n`;
    return new Map([...parts].map(([name, documents]) => [name, encode(documents)]));
  }
}

/** The 32-bit FNV-1a hash of the key decides. It is part of the format. */
function partOf(key: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return String((hash >>> 16) % PARTS).padStart(2, '0');
}

function readRecord({ name, bytes }: Saved): ClaimChange[] {
  const { format, version, documents } = parseJsonObject(bytes.toString());
  const record = `the record source/${name}`;
  if (format === FORMAT && typeof version === 'number' && version > VERSION) {
    throw new Failure('invalid', `${record} is of version ${version}; use the later release that wrote it`);
  }
  const claims = Object.entries(Object(documents));
  const isClaim = ([key, claim]: [string, unknown]): boolean =>
    /^(host|group)\//.test(key) &&
    claim instanceof Object &&
    Object.values(claim).every((one) => typeof one === 'string');
  if (format !== FORMAT || version !== VERSION || !(documents instanceof Object) || !claims.every(isClaim)) {
    throw new Failure('invalid', `${record} is damaged; delete it, and then restore a backup or sync with --force`);
  }
  const source = name.replace(PART, '$1');
  return claims.map(([key, claim]) => [source, key, claim as Claim]);
}
