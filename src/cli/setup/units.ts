import { Failure, messageOf } from '../../base/failure.js';
import { SERVICE } from './paths.js';
import type { System } from './system.js';

/** Time for the service to load a large fleet. */
const READY_WITHIN_MS = 60_000;

export async function isDisabled({ run }: System): Promise<boolean> {
  return (await run('systemctl', ['show', '--property=UnitFileState', '--value', SERVICE])).trim() === 'disabled';
}

export async function restartService({ run, isReady }: System): Promise<void> {
  await run('systemctl', ['daemon-reload']);
  await run('systemctl', ['enable', SERVICE]);
  await run('systemctl', ['restart', SERVICE]);
  if (await isReady(READY_WITHIN_MS)) return;
  throw new Failure('unavailable', `the service did not become ready; \`journalctl -u ${SERVICE}\` says why`);
}

/** A reload reads every setting again, and is quicker than a restart because Java keeps running. */
export async function reloadPuppetserver({ run }: System): Promise<void> {
  try {
    await run('systemctl', ['reload', 'puppetserver']).catch(() => run('systemctl', ['restart', 'puppetserver']));
  } catch (error) {
    throw new Failure('unavailable', `${messageOf(error)}; \`journalctl -u puppetserver\` says why`);
  }
}
