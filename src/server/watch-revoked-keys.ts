import { auditTo } from '../access/audit.js';
import { pause } from '../base/async/pause.js';
import type { CaClient } from '../certificates/ca/ca-client.js';
import type { Remover } from '../certificates/remover.js';
import { followStore } from '../certificates/revoked-keys/follow-store.js';
import type { RevokedKey } from '../certificates/revoked-keys/record.js';
import { RenewalWatcher } from '../certificates/revoked-keys/renewal-watcher.js';
import type { RevokedKeys } from '../certificates/revoked-keys/revoked-keys.js';
import type { Core } from './part.js';

/** The keys are read before the service listens, but a store that does not answer delays its start only this long. */
const FIRST_LOAD_WAIT_MS = 2000;

/** Keeps the revoked keys current and, given a CA, removes their renewals, until the returned controller aborts. */
export async function watchRevokedKeys(
  { store, log }: Core,
  keys: RevokedKeys,
  ca: CaClient | undefined,
  remover: Remover | undefined,
): Promise<AbortController> {
  const loaded = new AbortController();
  const firstLoad = keys.load().catch(() => undefined);
  void firstLoad.then(() => loaded.abort());
  await pause(FIRST_LOAD_WAIT_MS, loaded.signal);

  const watching = new AbortController();
  const warn = (message: string): void => log.warn(message);
  void followStore(keys, store, warn, watching.signal);
  if (!ca || !remover) return watching;

  const audit = auditTo(log);
  const remove = async ({ certname, publicKey }: RevokedKey): Promise<void> => {
    const { outcome, fingerprint, detail } = await remover.remove({ certname, publicKey });
    const reason = `a key that was revoked had a valid certificate again: ${detail}`;
    audit({
      who: 'puppet-enc',
      what: 'certificate.remove',
      name: certname.toLowerCase(),
      fingerprint,
      outcome,
      reason,
    });
  };
  void new RenewalWatcher(keys, ca, { remove, warn }).run(watching.signal);
  return watching;
}
