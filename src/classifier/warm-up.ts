import { setImmediate } from 'node:timers/promises';
import type { Logger } from 'pino';
import { pause } from '../base/async/pause.js';
import { messageOf } from '../base/failure.js';
import type { Fleet } from './classifier.js';

const CHECK_MS = 50;
/** Records are made in batches. After one, each lookup that came meanwhile buys a rest, up to a limit. */
const BATCH = 16;
const REST_MS_EACH = 10;
const MAX_REST_MS = 500;
/** Making this many records during the first load gets their code compiled, which the first lookups would wait for. */
const FIRST_RECORDS = 6000;

/** Makes records ahead of the lookups that need them. Most wait for the mirror's first load, so as not to slow that. */
export async function keepWarm(fleet: Fleet, signal: AbortSignal, log: Logger): Promise<void> {
  const { documents, view } = fleet;
  const { hosts } = documents;
  const report = (error: unknown): void => {
    if (!signal.aborted) log.error(`the fleet index failed: ${messageOf(error)}`);
  };
  const changed = new Set<string>();
  hosts.onChange((name) => hosts.complete && changed.add(name));
  let isCompiled = false;
  for (let warmed: symbol | undefined; !signal.aborted; await pause(CHECK_MS, signal)) {
    // Linking a few hundred groups takes long enough to be worth doing while the hosts are still loading.
    const { id } = view.groups();
    if (!documents.groups.complete) continue;
    if (hosts.complete) {
      const names = warmed === id ? [...changed] : hosts.names();
      warmed = id;
      changed.clear();
      await warm(fleet, names, signal).catch(report);
    } else if (!isCompiled && hosts.size >= FIRST_RECORDS) {
      isCompiled = true;
      await warm(fleet, hosts.names().slice(0, FIRST_RECORDS), signal).catch(report);
    }
  }
}

/** A lookup makes the record that it needs, so this work gives way to lookups. */
async function warm({ index, sources }: Fleet, names: readonly string[], signal: AbortSignal): Promise<void> {
  const needCertificates: string[] = [];
  let counted = index.lookups;
  for (let from = 0; from < names.length && !signal.aborted; from += BATCH) {
    for (const name of names.slice(from, from + BATCH)) {
      if (!index.prepare(name, sources.remembered(name.toLowerCase()))) needCertificates.push(name);
    }
    await setImmediate();
    const lookups = index.lookups - counted;
    counted = index.lookups;
    if (lookups > 0) await pause(Math.min(MAX_REST_MS, lookups * REST_MS_EACH), signal);
    // Lookups at a modest rate leave room for this work, so those during the rest buy no more of it.
    if (index.lookups - counted < MAX_REST_MS / 2) counted = index.lookups;
  }
  await sources.walk(needCertificates, (name, recall) => index.prepare(name, recall), { signal });
}
