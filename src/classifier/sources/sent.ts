import { Failure } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';
import { nearest } from '../../base/text/nearest.js';
import { quoted } from '../../base/text/one-line.js';
import { type Found, NOT_YET, type Source } from '../../documents/groups/rule.js';
import { PUPPET_OIDS } from '../../documents/oids.js';
import type { LastSent } from './last-sent.js';
import type { Recall } from './sources.js';

/** Puppet's own `payload_soft_limit`, at which an agent warns that its facts are too large. */
export const MAX_SENT_BYTES = 16 * 1024 * 1024;

const KEYS = ['facts', 'trusted', 'provisional'];
const SHAPE = 'send JSON such as {"facts": {"kernel": "Linux"}, "trusted": {"certname": "web1", "extensions": {}}}';
const NO_FACTS: Found = {
  version: 'not sent',
  failure: 'the request has none, so send them with it, or let the agent run once so that puppetserver has them',
};

/** What came with a lookup. A source is absent when the request has nothing for it that is the node's own. */
export interface Sent extends Readonly<Partial<Record<Source, object>>> {
  /** The answer only picks the agent's environment, and any facts are those of an earlier run. */
  readonly provisional: boolean;
}

/** Reads the body of a lookup. An error never quotes a value, which may be a secret. */
export function readSent(certname: string, body: Uint8Array): Sent {
  const given = parseJson(body);
  if (!isMap(given)) throw new Failure('usage', `the body is not a JSON object; ${SHAPE}`);
  const stray = Object.keys(given).find((key) => !KEYS.includes(key));
  if (stray !== undefined) {
    const meant = nearest(stray, KEYS);
    throw new Failure('usage', `the body has the unknown key ${quoted(stray)}; ${meant ? `write "${meant}"` : SHAPE}`);
  }
  const { provisional = false } = given;
  if (typeof provisional !== 'boolean') throw new Failure('usage', '"provisional" is not true or false; leave it out');
  return { facts: mapIn(given, 'facts'), certificate: ownTrusted(certname, mapIn(given, 'trusted')), provisional };
}

/** What a lookup's rules read. It is remembered for later questions, unless it is provisional. */
export function recallOf(certname: string, sent: Sent, lastSent: LastSent): Recall {
  const versions = sent.provisional ? {} : lastSent.remember(certname, sent);
  const given = (source: Source): Found | undefined =>
    sent[source] && { version: versions[source] ?? 'not kept', data: sent[source] };
  return {
    facts: () => given('facts') ?? (sent.provisional ? NOT_YET : NO_FACTS),
    certificate: () => given('certificate'),
  };
}

/** puppetserver's trusted data is that of its caller, which may be a tool that compiles another node's catalog. */
function ownTrusted(certname: string, trusted: Record<string, unknown> | undefined): object | undefined {
  if (!trusted) return undefined;
  const extensions = mapIn(trusted, 'extensions');
  const { certname: owner, authenticated = 'remote', external } = trusted;
  const isOwn = typeof owner === 'string' && owner.toLowerCase() === certname && authenticated === 'remote';
  return isOwn ? { authenticated, extensions: extensions && byShortName(extensions), external } : undefined;
}

/** Rules know Puppet's extensions by their short names. One comes under its OID if Puppet is older, or a site renamed it. */
function byShortName(extensions: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(extensions).map(([key, value]) => [PUPPET_OIDS.get(key) ?? key, value]));
}

function mapIn(parent: Record<string, unknown>, key: string): Record<string, unknown> | undefined {
  const value = parent[key] ?? undefined;
  if (value === undefined || isMap(value)) return value;
  throw new Failure('usage', `"${key}" is not a JSON object; ${SHAPE}`);
}

function isMap(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function parseJson(body: Uint8Array): unknown {
  try {
    return JSON.parse(decodeText(body).text);
  } catch {
    return undefined;
  }
}
