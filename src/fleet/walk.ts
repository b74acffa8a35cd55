import { GENTLE } from '../base/async/slices.js';
import type { Fleet } from '../classifier/classifier.js';
import type { Recall } from '../classifier/sources/sources.js';
import { listedBy, type Resolution, resolve, type StoredHost } from '../documents/groups/resolve.js';
import type { Selection } from '../documents/groups/selection.js';
import type { ValueMap } from '../documents/yaml/value.js';
import type { CachedEntry } from '../store/mirror/documents.js';

export type MergedHost = Resolution & {
  readonly certname: string;
  readonly host: CachedEntry;
  /** Every group that it is in, with ancestors. */
  readonly groups: readonly string[];
  /** Empty when its own document is invalid. */
  readonly meta: ValueMap;
  /** For a classified host: merges the same documents again, so that the result need not be kept. */
  readonly again?: (() => MergedHost) | undefined;
};

/**
 * Reads and merges every host in the mirror that `wanted` accepts, in slices and in no fixed order.
 * Call `Documents.settle` first to see every write.
 */
export async function eachHost(
  { documents, index, view, sources }: Fleet,
  visit: (host: MergedHost) => void,
  wanted: (certname: string) => boolean = () => true,
): Promise<void> {
  const records = await index.all();
  const names = function* (): Generator<string> {
    for (const { certname, host, problem } of records) {
      if (!host || !wanted(certname)) continue;
      if (problem?.kind !== 'invalid') yield certname;
      else visit({ certname, host, outcome: 'invalid', problem, groups: [], meta: new Map() });
    }
  };
  const merge = (certname: string, recall: Recall): boolean => {
    const pair = documents.pairOf(documents.hosts.find(certname)?.name ?? certname);
    const entry = pair?.host;
    // With no pair, the host has gone, or has come since the mirror was settled.
    if (!entry) return true;
    const host = view.host(entry);
    const selection = sources.selectNow(view.groups(pair.groups), { name: certname }, listedBy(host), recall);
    if (!selection) return false;
    visit(merged(view, entry, host, selection));
    return true;
  };
  await sources.walk(names(), merge, { pace: GENTLE });
}

function merged(view: Fleet['view'], entry: CachedEntry, host: StoredHost, selection: Selection): MergedHost {
  const resolution = resolve(host, selection);
  const groups = selection.groups.map(({ name }) => name);
  const meta = host.outcome === 'valid' ? host.document.meta : new Map();
  const again = resolution.classification && mergerOf(view, entry, selection);
  return { certname: selection.node.name, host: entry, groups, meta, again, ...resolution };
}

/** The function holds neither the parsed host nor its facts. */
function mergerOf(
  view: Fleet['view'],
  entry: CachedEntry,
  { set, groups, node: { name } }: Selection,
): () => MergedHost {
  return () =>
    merged(view, entry, view.host(entry), { set, groups, node: { name }, matched: [], missing: [], undecided: [] });
}
