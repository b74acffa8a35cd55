import { pause } from '../../base/async/pause.js';
import type { Documents } from '../../store/mirror/documents.js';
import type { DocumentKey } from '../document-key.js';

const MAX_WAIT_MS = 3000;

/**
 * Lets the mirror see the writes that were made before the call, so that the history has them. The history is needed
 * most while the store fails, so it never waits long for the store, and never fails with it.
 */
export async function catchUp(documents: Documents, document: DocumentKey | undefined): Promise<void> {
  const reads: Promise<unknown>[] = document ? [documents.sync('group')] : [documents.settle()];
  if (document?.folder === 'host') reads.push(documents.read('host', document.name));
  const waiting = new AbortController();
  await Promise.race([Promise.allSettled(reads), pause(MAX_WAIT_MS, waiting.signal)]);
  waiting.abort();
}
