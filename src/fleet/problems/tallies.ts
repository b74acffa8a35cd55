import { eachInSlices } from '../../base/async/slices.js';
import type { HostRecord } from '../../classifier/records.js';
import type { Summary } from '../../classifier/summary.js';
import { MAX_TALLIES, type Overview, type Tally } from './shapes.js';

/** Counts hosts by environment and by class. Similar hosts share a summary, and each summary is read once. */
export async function tallyHosts(
  hosts: readonly HostRecord[],
): Promise<Pick<Overview, 'hosts' | 'failing' | 'environments' | 'classes'>> {
  const alike = new Map<Summary, number>();
  let failing = 0;
  await eachInSlices(hosts, ({ problem, summary }) => {
    if (!problem) raise(alike, summary, 1);
    else if (problem.kind !== 'facts-unknown') failing++;
  });
  const environments = new Map<string, number>();
  const classes = new Map<string, number>();
  await eachInSlices(alike, ([summary, count]) => {
    raise(environments, summary.environment ?? '', count);
    for (const name of summary.classes) raise(classes, name, count);
  });
  return { hosts: hosts.length, failing, environments: tallyOf(environments), classes: tallyOf(classes) };
}

function raise<Key>(counts: Map<Key, number>, key: Key, by: number): void {
  counts.set(key, (counts.get(key) ?? 0) + by);
}

function tallyOf(counts: ReadonlyMap<string, number>): Tally {
  const ranked = [...counts].sort(([one, many], [other, more]) => more - many || (one < other ? -1 : 1));
  return { distinct: counts.size, top: ranked.slice(0, MAX_TALLIES).map(([name, hosts]) => ({ name, hosts })) };
}
