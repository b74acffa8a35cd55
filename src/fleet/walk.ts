import type { Fleet } from '../classifier/classifier.js';
import { listedBy, type Resolution, resolve } from '../documents/groups/resolve.js';
import type { ValueMap } from '../documents/yaml/value.js';
import type { CachedEntry } from '../store/mirror/documents.js';

export type MergedHost = Resolution & {
  readonly certname: string;
  readonly host: CachedEntry;
  /** Every group that it is in, with ancestors. */
  readonly groups: readonly string[];
  /** Empty when its own document is invalid. */
  readonly meta: ValueMap;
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
  await sources.walk(names(), (certname, recall) => {
    const pair = documents.pairOf(documents.hosts.find(certname)?.name ?? certname);
    const entry = pair?.host;
    // With no pair, the host has gone, or has come since the mirror was settled.
    if (!entry) return true;
    const host = view.host(entry);
    const selection = sources.selectNow(view.groups(pair.groups), { name: certname }, listedBy(host), recall);
    if (!selection) return false;
    const groups = selection.groups.map(({ name }) => name);
    const meta = host.outcome === 'valid' ? host.document.meta : new Map();
    visit({ certname, host: entry, groups, meta, ...resolve(host, selection) });
    return true;
  });
}
