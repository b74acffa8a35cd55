import { createHash } from 'node:crypto';
import { quoted } from '../../base/text/one-line.js';
import { checkWrite, type Entry, type Expected, type Folder, type Store, StoreError } from '../store.js';
import type { ConsulConnection } from './connection.js';
import { KvClient } from './kv-client.js';
import { isDocumentName, parseEntries, parseNames } from './replies.js';
import type { KvReply, KvRequest, KvVerb } from './transport.js';

const READ_DEADLINE_MS = 3000;
const LIST_DEADLINE_MS = 10_000;
const WRITE_DEADLINE_MS = 10_000;
/** No document can have this name. */
const PROBE_NAME = '.probe';
/** Consul reads `cas=0` as "must not exist", and anything but digits as a bad request. */
const VERSION = /^[1-9]\d{0,18}$/;

export class ConsulStore implements Store {
  readonly kind = 'consul';
  readonly description: string;
  readonly #client: KvClient;
  readonly #prefix: string;

  /** The prefix ends with a slash. */
  constructor(connection: ConsulConnection, prefix: string, datacenter?: string) {
    this.description = `Consul at ${connection.address}`;
    this.#client = new KvClient(connection, datacenter);
    this.#prefix = prefix;
  }

  locate(folder: Folder, name: string): string {
    return `${this.#prefix}${folder}/${name}`;
  }

  async get(folder: Folder, name: string): Promise<Entry | undefined> {
    const reply = await this.#read('get', { key: this.locate(folder, name) }, READ_DEADLINE_MS);
    if (reply.status === 404) return undefined;
    const [entry] = this.#entries(reply, folder);
    if (entry?.name !== name) throw this.#foreign(reply);
    return entry;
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

  async names(folder: Folder, start = '', share?: (name: string) => string): Promise<string[]> {
    const reply = await this.#read('keys', { key: this.locate(folder, start) }, LIST_DEADLINE_MS);
    if (reply.status === 404) return [];
    return parseNames(reply.body, this.locate(folder, ''), share).catch(() => {
      throw this.#foreign(reply);
    });
  }

  async list(folder: Folder, start: string): Promise<Entry[]> {
    const reply = await this.#read('get', { key: this.locate(folder, start), recurse: true }, LIST_DEADLINE_MS);
    return reply.status === 404 ? [] : this.#entries(reply, folder).filter((entry) => isDocumentName(entry.name));
  }

  async stamp(folder: Folder, start: string): Promise<string> {
    return stampOf(await this.#read('keys', { key: this.locate(folder, start) }, LIST_DEADLINE_MS));
  }

  /** Each spelling has a first capital, so one narrow listing for each letter finds them all. */
  async spellings(folder: Folder, name: string): Promise<string[]> {
    const starts = [...name.matchAll(/[a-z]/g)].map((letter) => name.slice(0, letter.index) + letter[0].toUpperCase());
    const found = await Promise.all(starts.map((start) => this.names(folder, start)));
    return found.flat().filter((stored) => stored.toLowerCase() === name);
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
    return stampOf(await this.#read('keys', request, waitMs + READ_DEADLINE_MS, signal));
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

  async #write(verb: KvVerb, request: KvRequest): Promise<boolean> {
    const reply = await this.#client.call(verb, request, WRITE_DEADLINE_MS);
    if (reply.status !== 200) throw this.#refusal(reply, 'write', request.key);
    const verdict = reply.body.toString().trim();
    if (verdict !== 'true' && verdict !== 'false') throw this.#foreign(reply);
    return verdict === 'true';
  }

  #entries(reply: KvReply, folder: Folder): Entry[] {
    try {
      return parseEntries(reply.body, this.locate(folder, ''));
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
    if (reply.status === 429) {
      return new StoreError('rate-limited', `${this.description} is rate-limiting (${said}); raise its limits`);
    }
    const fix = 'check its log, its leader and --datacenter';
    return new StoreError('failing', `${this.description} answered ${reply.status} (${said}); ${fix}`);
  }

  #foreign(reply: KvReply): StoreError {
    const fix = 'check CONSUL_HTTP_ADDR and any proxy on the way';
    return new StoreError('failing', `${this.description} gave a ${reply.status} reply that is not Consul's; ${fix}`);
  }
}

/** The body counts too: deleting a parent, or changing a policy, alters a listing but not its index. */
function stampOf(reply: KvReply): string {
  return `${reply.index} ${createHash('sha256').update(reply.body).digest('base64url')}`;
}
