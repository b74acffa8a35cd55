import { Failure } from '../../base/failure.js';
import { confirmation, flagOnly } from '../../base/settings/kinds.js';
import { type Environment, resolveSettings, type Values } from '../../base/settings/setting.js';
import { openStore, storeSettings } from '../../store/open-store.js';
import type { Store } from '../../store/store.js';
import { StoreTarget } from '../../transfer/store-target.js';
import type { Target } from '../../transfer/target.js';
import { ApiClient } from './api-client.js';
import { ServiceTarget } from './service-target.js';
import { clientSettings } from './settings.js';

/** Only a flag bypasses the service: a PUPPET_ENC_DIR that was meant for `serve` must not redirect a restore. */
export const targetSettings = {
  ...clientSettings,
  ...storeSettings,
  dir: flagOnly({ ...storeSettings.dir, help: 'Work straight on the embedded store in this directory' }),
  consul: confirmation("Work straight on Consul, as set by Consul's own variables"),
};

export type TargetSettings = Values<typeof targetSettings>;

/** The store that the settings choose, or nothing when they choose a service. */
export async function openDirectStore(settings: TargetSettings, env: Environment): Promise<Store | undefined> {
  refuseMixedFlags(settings, env);
  return settings.consul || settings.dir !== undefined ? openStore(settings, env) : undefined;
}

/** Runs work on the target that the settings choose, and closes it. */
export async function withTarget<T>(
  settings: TargetSettings,
  env: Environment,
  work: (target: Target) => Promise<T>,
): Promise<T> {
  const store = await openDirectStore(settings, env);
  const target = store ? new StoreTarget(store) : new ServiceTarget(new ApiClient(settings));
  try {
    return await work(target);
  } finally {
    target.close();
  }
}

/** A flag that would be ignored shows that the user means another target than the one that would be written. */
function refuseMixedFlags(settings: TargetSettings, env: Environment): void {
  const { url, prefix, datacenter } = targetSettings;
  const unflagged = resolveSettings({ url, prefix, datacenter }, {}, env);
  if ([settings.url !== unflagged.url, settings.dir !== undefined, settings.consul].filter(Boolean).length > 1) {
    throw new Failure('usage', '--url, --dir and --consul each name a target; give only one');
  }
  if (!settings.consul && (settings.prefix !== unflagged.prefix || settings.datacenter !== unflagged.datacenter)) {
    throw new Failure('usage', '--prefix and --datacenter apply only to --consul; add it, or leave them out');
  }
}
