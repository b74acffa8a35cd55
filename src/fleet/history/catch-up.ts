import { pause } from '../../base/async/pause.js';
import type { Documents } from '../../store/mirror/documents.js';
import type { DocumentKey } from '../document-key.js';

/** How long a store that fails is waited for. */
const PATIENCE_MS = 3000;

/**
 * Lets the mirror see the writes that were made before the call, so that the history has them. The history is needed
 * most while the store fails, so it never waits long for such a store, and never fails with it.
 */
export async function catchUp(documents: Documents, document: DocumentKey | undefined): Promise<void> {
  const reads: Promise<unknown>[] = document ? [documents.sync('group')] : [documents.settle()];
  if (document?.folder === 'host') reads.push(documents.read('host', document.name));
  const waiting = new AbortController();
  void Promise.allSettled(reads).then(() => waiting.abort());
  do await pause(PATIENCE_MS, waiting.signal);
  while (!waiting.signal.aborted && !documents.staleness());
}
