import { hash } from 'node:crypto';
import { Batcher } from '../../base/async/batcher.js';
import { oneLine, quoted } from '../../base/text/one-line.js';
import {
  checkWrite,
  type Entry,
  type Expected,
  type Folder,
  type StampedList,
  type Store,
  StoreError,
  type Transacted,
  UnreadableDocument,
  type Write,
} from '../store.js';
import { checkTransaction, MAX_OPERATIONS } from '../transaction.js';
import type { ConsulConnection } from './connection.js';
import { KvClient } from './kv-client.js';
import {
  isDocumentName,
  parseEntries,
  parseNames,
  parseTransactionEntries,
  parseTransactionError,
  parseVersions,
} from './replies.js';
import { beginningsOfSpellings } from './spellings.js';
import type { KvReply, KvRequest, KvVerb } from './transport.js';

const READ_DEADLINE_MS = 3000;
const LIST_DEADLINE_MS = 10_000;
const WRITE_DEADLINE_MS = 10_000;
/** No document can have this name. */
const PROBE_NAME = '.probe';
/** Consul reads `cas=0` as "must not exist", and anything but digits as a bad request. */
const VERSION = /^[1-9]\d{0,18}$/;
/** Some versions of Consul refuse to read a key with any other character, though they store and list it. */
const PLAIN_KEY = /^[\w,./?&=-]*$/;
/** A beginning with more keys than this under it is not asked for whole again. */
const CROWD = 20;

export class ConsulStore implements Store {
  readonly kind = 'consul';
  readonly description: string;
  readonly slowMs = 700;
  readonly #client: KvClient;
  readonly #crowded = new Set<string>();
  readonly #prefix: string;
  /** A transaction takes its namespace and partition from each operation, and not from its URL. */
  readonly #scope: ConsulConnection['scope'];
  readonly #hostReads = new Batcher<string, Entry | undefined>({
    one: (name) => this.get('host', name),
    many: (names) => this.#getMany('host', names),
    maxKeys: MAX_OPERATIONS,
  });

  /** The prefix ends with a slash. */
  constructor(connection: ConsulConnection, prefix: string, datacenter?: string) {
    this.description = `Consul at ${connection.address}`;
    this.#client = new KvClient(connection, datacenter);
    this.#prefix = prefix;
    this.#scope = connection.scope;
  }

  locate(folder: Folder, name: string): string {
    return `${this.#prefix}${folder}/${name}`;
  }

  async get(folder: Folder, name: string): Promise<Entry | undefined> {
    const key = this.locate(folder, name);
    const reply = await (PLAIN_KEY.test(name)
      ? this.#read('get', { key }, READ_DEADLINE_MS)
      : this.#readOdd(folder, key));
    if (reply.status === 404) return undefined;
    const [entry] = this.#entries(reply, folder);
    if (entry?.name !== name) throw this.#foreign(reply);
    return entry;
  }

  getKnownHost(name: string): Promise<Entry | undefined> {
    return PLAIN_KEY.test(name) ? this.#hostReads.ask(name) : this.get('host', name);
  }

  async put(folder: Folder, name: string, bytes: Buffer, expected?: Expected): Promise<boolean> {
    checkWrite(name, bytes);
    if (typeof expected === 'string' && !VERSION.test(expected)) return false;
    const condition = expected === undefined ? {} : { cas: expected ?? '0' };
    return this.#write('set', { key: this.locate(folder, name), value: bytes, ...condition });
  }

  async delete(folder: Folder, name: string, expected?: string): Promise<boolean> {
    const key = this.locate(folder, name);
    if (expected === undefined) return this.#write('del', { key });
    if (VERSION.test(expected) && (await this.#write('del', { key, cas: expected }))) return true;
    return (await this.get(folder, name)) === undefined;
  }

  async transact(writes: readonly Write[]): Promise<Transacted> {
    checkTransaction(writes);
    const impossible = writes.findIndex(({ expected }) => expected !== null && !VERSION.test(expected));
    if (impossible >= 0) return { versions: [], conflict: impossible };
    const operations = writes.map(({ folder, name, bytes, expected }) => ({
      Verb: bytes ? 'cas' : 'delete-cas',
      Key: this.locate(folder, name),
      Index: Number(expected ?? 0),
      Value: bytes?.toString('base64'),
    }));
    const reply = await this.#transaction(operations, WRITE_DEADLINE_MS);
    if (reply.status === 200) {
      const stored = parseVersions(reply.body);
      const versions = operations.map(({ Verb, Key }) => (Verb === 'cas' ? stored?.get(Key) : stored && null));
      if (versions.every((version) => version !== undefined)) return { versions };
      throw this.#foreign(reply);
    }
    // Consul gives 409 both for a failed condition and for a denied key.
    const error = reply.status === 409 ? parseTransactionError(reply.body) : undefined;
    const key = error && operations[error.at]?.Key;
    if (!error || key === undefined) throw this.#refusal(reply, 'write', this.#prefix);
    if (/index is stale/.test(error.what)) return { versions: [], conflict: error.at };
    const status = /permission denied/i.test(error.what) ? 403 : reply.status;
    throw this.#refusal({ ...reply, status, body: Buffer.from(error.what) }, 'write', key);
  }

  async names(folder: Folder, start = '', share?: (name: string) => string): Promise<string[]> {
    const reply = await this.#read('keys', { key: this.locate(folder, start) }, LIST_DEADLINE_MS);
    return this.#names(reply, folder, share);
  }

  async list(folder: Folder, start: string, maxBytes?: number): Promise<Entry[]> {
    const request = { key: this.locate(folder, start), recurse: true, maxBytes };
    const reply = await this.#read('get', request, LIST_DEADLINE_MS).catch((error: unknown) => {
      // A reply far over the bound may not even begin in time. If Consul is down, the next read says so.
      if (maxBytes === undefined || !(error instanceof StoreError) || error.fault !== 'timeout') throw error;
    });
    return !reply || reply.cut ? [] : this.#documents(reply, folder);
  }

  async readAll(folder: Folder): Promise<Entry[]> {
    const key = this.locate(folder, '');
    const [reply] = await Promise.all([
      this.#read('get', { key, recurse: true }, LIST_DEADLINE_MS),
      this.probe(folder),
    ]);
    if (reply.filtered) {
      throw new StoreError('denied', `${this.description} hides some keys under ${key}; let the token read them all`);
    }
    return this.#documents(reply, folder);
  }

  async stamp(folder: Folder, start: string): Promise<string> {
    const reply = await this.#read('keys', { key: this.locate(folder, start) }, LIST_DEADLINE_MS);
    return stampOf(reply, JSON.stringify(await this.#names(reply, folder)));
  }

  async stampedList(folder: Folder, start: string): Promise<StampedList> {
    const reply = await this.#read('get', { key: this.locate(folder, start), recurse: true }, LIST_DEADLINE_MS);
    const entries = this.#documents(reply, folder);
    return { entries, stamp: stampOf(reply, JSON.stringify(entries.map(({ name }) => name))) };
  }

  /** Each spelling has a first capital, so one transaction with a narrow read for each letter finds them all. */
  async spellings(folder: Folder, name: string): Promise<string[]> {
    const beginnings = beginningsOfSpellings(name, this.#crowded);
    const names: string[] = [];
    for (let from = 0; from < beginnings.length; from += MAX_OPERATIONS) {
      for (const found of await this.#namesUnder(folder, beginnings.slice(from, from + MAX_OPERATIONS)))
        names.push(found);
    }
    for (const beginning of names.length > CROWD ? beginnings : []) {
      if (names.filter((stored) => stored.startsWith(beginning)).length > CROWD) this.#crowded.add(beginning);
    }
    return names.filter((stored) => stored.toLowerCase() === name);
  }

  /** Any other index counts as a change, a lower one too: a restore or a restart can take it back. */
  async waitForChange(
    folder: Folder,
    cursor: string | undefined,
    waitMs: number,
    signal?: AbortSignal,
  ): Promise<string> {
    const blocking = cursor === undefined ? {} : { index: cursor.split(' ')[0], wait: `${Math.ceil(waitMs)}ms` };
    // With no closing slash the folder is listed as one name, so the reply is a few bytes at any size.
    const request = { key: this.#prefix + folder, separator: '/', ...blocking };
    const reply = await this.#read('keys', request, waitMs + READ_DEADLINE_MS, signal);
    return stampOf(reply, reply.body);
  }

  wentBack(earlier: string, later: string): boolean {
    return Number.parseInt(later, 10) < Number.parseInt(earlier, 10);
  }

  /** Lists hide a denial as emptiness; only a read of one key tells them apart. */
  async probe(folder: Folder): Promise<void> {
    await this.get(folder, PROBE_NAME);
  }

  close(): void {
    this.#client.close();
  }

  async #read(verb: KvVerb, request: KvRequest, deadlineMs: number, signal?: AbortSignal): Promise<KvReply> {
    const reply = await this.#client.call(verb, request, deadlineMs, signal);
    const right = verb === 'keys' || request.recurse ? 'list' : 'read';
    if (reply.status !== 200 && reply.status !== 404) throw this.#refusal(reply, right, request.key);
    if (reply.index === undefined) throw this.#foreign(reply);
    return reply;
  }

  /** A refusal is the key's own fault if it comes twice, with a good read of another key in between. */
  async #readOdd(folder: Folder, key: string): Promise<KvReply> {
    const isRefused = (error: unknown): boolean => error instanceof StoreError && error.fault === 'failing';
    return this.#read('get', { key }, READ_DEADLINE_MS).catch(async (first: unknown) => {
      if (!isRefused(first)) throw first;
      await this.probe(folder);
      return this.#read('get', { key }, READ_DEADLINE_MS).catch((second: unknown) => {
        if (!isRefused(second)) throw second;
        const fix = 'store it under a name of letters, digits, dots, hyphens and underscores';
        throw new UnreadableDocument(oneLine(key), `has a name that ${this.description} refuses to read`, fix);
      });
    });
  }

  /** One absent key fails the whole transaction and a denied one is left out, so only what is found counts. */
  async #getMany(folder: Folder, names: readonly string[]): Promise<Map<string, Entry>> {
    const operations = names.map((name) => ({ Verb: 'get', Key: this.locate(folder, name) }));
    const reply = await this.#transaction(operations, READ_DEADLINE_MS);
    const entries = reply.status === 200 ? this.#entries(reply, folder, parseTransactionEntries) : [];
    return new Map(entries.map((entry) => [entry.name, entry]));
  }

  async #namesUnder(folder: Folder, beginnings: readonly string[]): Promise<string[]> {
    const operations = beginnings.map((beginning) => ({ Verb: 'get-tree', Key: this.locate(folder, beginning) }));
    const reply = await this.#transaction(operations, LIST_DEADLINE_MS);
    if (reply.status !== 200) throw this.#refusal(reply, 'read', this.locate(folder, ''));
    return this.#entries(reply, folder, parseTransactionEntries).map(({ name }) => name);
  }

  #transaction(operations: readonly object[], deadlineMs: number): Promise<KvReply> {
    const { ns: Namespace, partition: Partition } = this.#scope;
    const value = Buffer.from(JSON.stringify(operations.map((one) => ({ KV: { Namespace, Partition, ...one } }))));
    return this.#client.call('txn', { key: this.#prefix, value }, deadlineMs);
  }

  async #write(verb: KvVerb, request: KvRequest): Promise<boolean> {
    const reply = await this.#client.call(verb, request, WRITE_DEADLINE_MS);
    if (reply.status !== 200) throw this.#refusal(reply, 'write', request.key);
    const verdict = reply.body.toString().trim();
    if (verdict !== 'true' && verdict !== 'false') throw this.#foreign(reply);
    return verdict === 'true';
  }

  async #names(reply: KvReply, folder: Folder, share?: (name: string) => string): Promise<string[]> {
    if (reply.status === 404) return [];
    return parseNames(reply.body, this.locate(folder, ''), share).catch(() => {
      throw this.#foreign(reply);
    });
  }

  #documents(reply: KvReply, folder: Folder): Entry[] {
    return reply.status === 404 ? [] : this.#entries(reply, folder).filter(({ name }) => isDocumentName(name));
  }

  #entries(reply: KvReply, folder: Folder, parse = parseEntries): Entry[] {
    try {
      return parse(reply.body, this.locate(folder, ''));
    } catch {
      // The parser's own message would quote the body, which holds stored values.
      throw this.#foreign(reply);
    }
  }

  #refusal(reply: KvReply, right: 'read' | 'list' | 'write', key: string): StoreError {
    const said = quoted(this.#client.redact(reply.body.toString('utf8', 0, 1000).trim()), 200);
    if (reply.status === 403) {
      const fix = `set CONSUL_HTTP_TOKEN to a token with key_prefix "${this.#prefix}" { policy = "${right}" }`;
      const what = key.replace(`/${PROBE_NAME}`, '/');
      return new StoreError('denied', `${this.description} denied the ${right} of ${what} (${said}); ${fix}`);
    }
    // Work that only the leader can do, as our reads are, is limited with a 503.
    if (reply.status === 429 || (reply.status === 503 && /rate limit/i.test(said))) {
      return new StoreError('rate-limited', `${this.description} is rate-limiting (${said}); raise its limits`);
    }
    const fix = 'check its log, its leader, --datacenter, CONSUL_NAMESPACE and CONSUL_PARTITION';
    return new StoreError('failing', `${this.description} answered ${reply.status} (${said}); ${fix}`);
  }

  #foreign(reply: KvReply): StoreError {
    const fix = 'check CONSUL_HTTP_ADDR and any proxy on the way';
    return new StoreError('failing', `${this.description} gave a ${reply.status} reply that is not Consul's; ${fix}`);
  }
}

/** What is listed counts too: deleting a parent, or changing a policy, alters a listing but not its index. */
function stampOf({ index }: KvReply, listed: string | Buffer): string {
  return `${index} ${hash('sha256', listed, 'base64url')}`;
}
