import { resolve } from 'node:path';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import { choice, duration, optional, text, withDefault } from '../base/settings/kinds.js';
import type { Environment, Values } from '../base/settings/setting.js';
import { consulScope } from '../store/consul/connection.js';
import { Mirror } from '../store/mirror/mirror.js';
import type { StoreSettings } from '../store/open-store.js';
import { SnapshotFile } from '../store/snapshot/snapshot-file.js';
import type { Store } from '../store/store.js';
import { healthRoutes } from './http/routes/health.js';
import { lossRoutes } from './http/routes/loss.js';
import { addGauge } from './metrics/gauge.js';
import type { Part } from './part.js';

export const mirrorSettings = {
  reads: choice('Read the store on each lookup, or answer from the mirror', ['consistent', 'cached']),
  maxStale: withDefault('DURATION', 'The oldest answer to serve while the store fails; 0 for none', duration, '24h'),
  stateDir: optional('PATH', 'Keep the history here, and a snapshot that serves after a restart in an outage', text),
};

export interface MirrorPart extends Part {
  readonly mirror: Mirror;
  /** Names the store in the files under --state-dir. */
  readonly source: string;
}

export async function mirrorPart(
  { log, metrics, store }: { log: Logger; metrics: Registry; store: Store },
  settings: Values<typeof mirrorSettings> & StoreSettings,
  env: Environment,
): Promise<MirrorPart> {
  const mirror = new Mirror(store, settings, log);
  const { stateDir } = settings;
  const source = sourceOf(settings, env);
  const snapshotFile =
    stateDir === undefined ? undefined : await SnapshotFile.open(stateDir, source, mirror.image, log);
  const stopping = new AbortController();
  const running = Promise.all([mirror.run(stopping.signal), snapshotFile?.keep(stopping.signal)]);

  const gauge = (name: string, help: string, read: () => number | boolean): void =>
    addGauge(metrics, `puppet_enc_${name}`, help, () => Number(read()));
  gauge('consul_up', '1 while the store answers and the mirror follows it', () => !mirror.staleness());
  gauge('stale_seconds', 'Age of the mirror while the store fails, else 0', () => mirror.staleness()?.seconds ?? 0);
  gauge('max_stale_seconds', 'The setting --max-stale', () => settings.maxStale / 1000);
  gauge('hosts', 'Hosts in the mirror', () => mirror.hosts.size);
  gauge('groups', 'Groups in the mirror', () => mirror.groups.size);
  const { lost } = mirror.loss;
  gauge('lost_documents', 'Hosts and groups that vanished in a sudden loss', () => lost.host.size + lost.group.size);
  gauge('state_dir_configured', '1 if --state-dir is set', () => stateDir !== undefined);
  gauge('snapshot_failing', '1 while the snapshot cannot be saved', () => snapshotFile?.failing === true);

  return {
    mirror,
    source,
    routes: (api) => {
      healthRoutes(mirror, metrics)(api);
      lossRoutes(mirror, store)(api);
    },
    stop: async () => {
      stopping.abort();
      store.close();
      await running;
    },
  };
}

/** Consul's address is left out: the same data may be reached through any agent. */
function sourceOf({ dir, prefix, datacenter }: StoreSettings, env: Environment): string {
  if (dir !== undefined) return `the directory ${resolve(dir)}`;
  const { ns, partition } = consulScope(env);
  const place = datacenter === undefined ? 'the local datacenter' : `datacenter ${datacenter}`;
  const scope = [ns && `namespace ${ns}`, partition && `partition ${partition}`];
  return [`the prefix ${prefix} in ${place}`, ...scope.filter((part) => part && !part.endsWith(' default'))].join(', ');
}
