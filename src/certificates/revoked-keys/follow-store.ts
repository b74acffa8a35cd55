import { pause } from '../../base/async/pause.js';
import { messageOf } from '../../base/failure.js';
import type { Store } from '../../store/store.js';
import { FOLDER } from './record.js';
import type { RevokedKeys } from './revoked-keys.js';

/** Also the longest time between two attempts to save a key that the store refused. */
const WAIT_MS = 30_000;
const REST_MS = 1000;

/** Until the signal aborts, loads the keys that other services store, and saves those that this one could not. */
export async function followStore(
  keys: RevokedKeys,
  store: Store,
  warn: (message: string) => void,
  signal: AbortSignal,
): Promise<void> {
  let cursor: string | undefined;
  let failing = false;
  while (!signal.aborted) {
    try {
      const next = await store.waitForChange(FOLDER, cursor, WAIT_MS, signal);
      if (next !== cursor) await keys.load();
      cursor = next;
      failing = false;
      // The removal has already reported that the key could not be saved.
      await keys.saveUnsaved().catch(() => undefined);
    } catch (error) {
      if (!failing && !signal.aborted) warn(`the revoked keys cannot be read: ${messageOf(error)}`);
      cursor = undefined;
      failing = true;
    }
    await pause(REST_MS, signal);
  }
}
