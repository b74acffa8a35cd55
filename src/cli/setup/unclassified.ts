import { existsSync } from 'node:fs';
import { counted } from '../../base/text/counted.js';
import { FactCache } from '../../classifier/sources/fact-cache.js';
import { Facts } from '../../classifier/sources/facts.js';
import { LastSent } from '../../classifier/sources/last-sent.js';
import { type Recall, Sources } from '../../classifier/sources/sources.js';
import { Trusted } from '../../classifier/sources/trusted.js';
import { listedBy, readStoredHost, resolve, type StoredHost } from '../../documents/groups/resolve.js';
import { NOT_YET } from '../../documents/groups/rule.js';
import { linkGroups } from '../../fleet/validate/validator.js';
import { scan } from '../../store/scan.js';
import type { Store } from '../../store/store.js';
import type { Question } from './choices.js';
import { SERVICE } from './paths.js';
import { factCacheOf } from './service-variables.js';
import type { Site } from './site.js';
import type { SiteCa } from './site-ca.js';

const NODES_SHOWN = 10;

/** The site as it would be after the switch. */
export interface Switch {
  readonly site: Site;
  readonly ca: SiteCa | undefined;
  /** Undefined for a directory that is still to be made. */
  readonly store: Store | undefined;
  readonly hasFacts: boolean;
  readonly usesTerminus: boolean;
  /** Whether a node with no document gets an empty answer instead of an error. */
  readonly answersEmpty: boolean;
  /** Whether an ENC classifies nodes now, so that an empty answer would take their classes away. */
  readonly hasEnc: boolean;
}

interface Loss {
  readonly certname: string;
  /** Undefined for a node that the store does not know. */
  readonly reason: string | undefined;
}

/** Asks what to do, if some of the site's nodes would lose their classification. */
export async function unclassifiedNodes(change: Switch): Promise<Question | undefined> {
  const { answersEmpty, hasEnc, hasFacts } = change;
  const losses = (await findLosses(change)).filter(({ reason }) => reason !== undefined || hasEnc || !answersEmpty);
  if (losses.length === 0) return undefined;
  const shown = losses
    .slice(0, NODES_SHOWN)
    .map(({ certname, reason }) => `${certname}: ${reason ?? 'the store has no document for it'}`);
  const someUnknown = losses.some(({ reason }) => reason === undefined);
  const outcome = answersEmpty && someUnknown ? 'get no classes from the ENC, and Puppet applies that' : 'fail';
  return {
    problem: `${counted(losses.length, 'signed node')} would lose ${losses.length === 1 ? 'its' : 'their'} classification.`,
    details: losses.length > NODES_SHOWN ? [...shown, `and ${losses.length - NODES_SHOWN} more`] : shown,
    choices: [
      'Store a valid document for each, or a group that enrolls them, and run setup again.',
      ...(someUnknown && !hasEnc
        ? ['Add --unknown-node empty, so that site.pp goes on classifying nodes with no document.']
        : []),
      ...(!hasFacts && losses.some(({ reason }) => reason?.includes('needs the facts'))
        ? ['Add --terminus or --facts, so that rules can read facts.']
        : []),
      `Add --allow-unclassified. Until those nodes are stored, their Puppet runs ${outcome}.`,
    ],
  };
}

async function findLosses({ site, ca, store, hasFacts, usesTerminus }: Switch): Promise<Loss[]> {
  const nodes = await nodesOf(site, ca);
  const hosts = new Map<string, StoredHost>();
  const groups = store
    ? (await store.readAll('group')).map((entry) => ({ ...entry, location: store.locate('group', entry.name) }))
    : [];
  if (store) {
    for await (const entries of scan(store, 'host')) {
      for (const { name, bytes } of entries.filter((entry) => nodes.has(entry.name.toLowerCase()))) {
        hosts.set(name.toLowerCase(), readStoredHost(name, store.locate('host', name), bytes));
      }
    }
  }
  const set = linkGroups(groups);
  const sources = new Sources(
    new Facts(hasFacts ? factCacheOf(site) : undefined),
    new Trusted(ca?.client),
    new LastSent(() => set),
  );
  const losses: Loss[] = [];
  for (const name of nodes) {
    const host = hosts.get(name);
    const selection = await sources.withCertificate(
      name,
      usesTerminus ? asSent(sources, name) : sources.saved(name),
      (recall) => sources.selectNow(set, { name }, listedBy(host), recall),
    );
    const { outcome, problem } = resolve(host, selection);
    if (outcome !== 'classified') losses.push({ certname: name, reason: problem?.reason });
  }
  return losses;
}

/** The terminus brings a node's facts and extensions with it, so one that cannot be read now will fail no lookup. */
function asSent({ facts, trusted }: Sources, certname: string): Recall {
  return {
    facts: () => [facts.read(certname)].find(({ failure }) => failure === undefined) ?? NOT_YET,
    certificate: () => (trusted.configured ? undefined : NOT_YET),
  };
}

/** The names with a working certificate. A compiler has no list of those, and knows the nodes that have sent it facts. */
async function nodesOf(site: Site, ca: SiteCa | undefined): Promise<Set<string>> {
  const withFacts = await new FactCache(factCacheOf(site)).names();
  if (!ca) return new Set(withFacts.sort());
  const signed = (await ca.client.statuses('signed')).filter(
    ({ notAfter }) => !notAfter || new Date(notAfter) > new Date(),
  );
  const names = new Set(signed.map(({ certname }) => certname.toLowerCase()));
  const { certname, lastrunfile } = site.settings;
  names.delete(SERVICE);
  // Every puppetserver has a certificate, but it is a node only if its own agent runs.
  if (!withFacts.includes(certname) && !existsSync(lastrunfile)) names.delete(certname);
  return names;
}
