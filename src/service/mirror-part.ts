import { resolve } from 'node:path';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import { healthRoutes } from '../http/routes/health.js';
import { addGauge } from '../metrics/gauge.js';
import { Mirror } from '../mirror/mirror.js';
import { choice, duration, optional, text, withDefault } from '../settings/kinds.js';
import type { Values } from '../settings/setting.js';
import { SnapshotKeeper } from '../snapshot/keeper.js';
import type { StoreSettings } from '../store/open-store.js';
import type { Store } from '../store/store.js';
import type { Part } from './part.js';

export const mirrorSettings = {
  reads: choice('Read the store on each lookup, or answer from the mirror', ['consistent', 'cached']),
  maxStale: withDefault('DURATION', 'The oldest answer to serve while the store fails; 0 for none', duration, '24h'),
  stateDir: optional('PATH', 'Save the mirror here, so that a restart during an outage serves every host', text),
};

export interface MirrorPart extends Part {
  readonly mirror: Mirror;
}

export async function mirrorPart(
  { log, metrics, store }: { log: Logger; metrics: Registry; store: Store },
  settings: Values<typeof mirrorSettings> & StoreSettings,
): Promise<MirrorPart> {
  const mirror = new Mirror(store, settings, log);
  const { stateDir } = settings;
  const keeper = stateDir === undefined ? undefined : new SnapshotKeeper(stateDir, sourceOf(settings), mirror, log);
  await keeper?.load();
  const stopping = new AbortController();
  const running = Promise.all([mirror.run(stopping.signal), keeper?.keep(stopping.signal)]);

  const gauge = (name: string, help: string, read: () => number | boolean): void =>
    addGauge(metrics, `puppet_enc_${name}`, help, () => Number(read()));
  gauge('consul_up', '1 while the store answers and the mirror follows it', () => !mirror.staleness());
  gauge('stale_seconds', 'Age of the mirror while the store fails, else 0', () => mirror.staleness()?.seconds ?? 0);
  gauge('max_stale_seconds', 'The setting --max-stale', () => settings.maxStale / 1000);
  gauge('hosts', 'Hosts in the mirror', () => mirror.hosts.size);
  gauge('groups', 'Groups in the mirror', () => mirror.groups.size);
  gauge('snapshot_failing', '1 while the snapshot cannot be saved', () => keeper?.failing === true);

  return {
    mirror,
    routes: healthRoutes(mirror, metrics),
    stop: async () => {
      stopping.abort();
      store.close();
      await running;
    },
  };
}

/** Consul's address is left out: the same data may be reached through any agent. */
function sourceOf({ dir, prefix, datacenter }: StoreSettings): string {
  if (dir !== undefined) return `the directory ${resolve(dir)}`;
  return `the prefix ${prefix} in ${datacenter === undefined ? 'the local datacenter' : `datacenter ${datacenter}`}`;
}
