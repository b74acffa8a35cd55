import type { Logger } from 'pino';
import { pause } from '../../base/async/pause.js';
import type { Store } from '../store.js';
import type { LossGuard } from './loss-guard.js';

const NAME = 'accepted';
const CHECK_MS = 500;

/** The key `loss/accepted`: what had vanished by this time was meant to go. It is how one command tells every service. */
interface Acceptance {
  readonly version: 1;
  readonly at: string;
}

export async function storeAcceptance(store: Store): Promise<void> {
  const acceptance: Acceptance = { version: 1, at: new Date().toISOString() };
  await store.put('loss', NAME, Buffer.from(`${JSON.stringify(acceptance)}\n`));
}

/** Logs the beginning and the end of each loss, and ends one that has been accepted, until the signal aborts. */
export async function watchLoss(store: Store, loss: LossGuard, log: Logger, signal: AbortSignal): Promise<void> {
  for (let reported = false; !signal.aborted; await pause(CHECK_MS, signal)) {
    if (loss.active && !reported) log.error(`sudden loss: ${loss.describe()}`);
    reported ||= loss.active;
    if (loss.active && (await acceptedAt(store)) >= loss.lastSeen) loss.accept();
    if (reported && !loss.active) log.info('the sudden loss has ended');
    reported &&= loss.active;
  }
}

/** NaN, which is later than nothing, when there is no acceptance that this release can read. */
async function acceptedAt(store: Store): Promise<number> {
  try {
    const { version, at }: Acceptance = JSON.parse(String((await store.get('loss', NAME))?.bytes));
    return version === 1 ? Date.parse(at) : Number.NaN;
  } catch {
    return Number.NaN;
  }
}
