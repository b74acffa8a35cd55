import { Failure } from '../base/failure.js';
import { checkWrite, type Write } from './store.js';

/** Consul's limits for one transaction, kept by both stores. The size is that of the request, with values in base64. */
export const MAX_OPERATIONS = 64;
export const MAX_TRANSACTION_BYTES = 512 * 1024;
/** More than an operation takes beside its value, with the longest name under a prefix of 600 characters. */
const OPERATION_BYTES = 1000;

/** Whether writes of these sizes can be one transaction. A delete has the size 0. */
export function fitsTransaction(sizes: readonly number[]): boolean {
  if (sizes.length > MAX_OPERATIONS) return false;
  return sizes.reduce((sum, size) => sum + OPERATION_BYTES + Math.ceil(size / 3) * 4, 0) <= MAX_TRANSACTION_BYTES;
}

export function checkTransaction(writes: readonly Write[]): void {
  for (const { name, bytes = Buffer.alloc(0) } of writes) checkWrite(name, bytes);
  if (writes.some(({ bytes, expected }) => !bytes && expected === null)) {
    throw new Failure('usage', 'a delete in a transaction needs a version; give the one from the listing');
  }
  if (new Set(writes.map(({ folder, name }) => `${folder}/${name}`)).size < writes.length) {
    throw new Failure('usage', 'a transaction names one key twice; give each key once');
  }
  if (fitsTransaction(writes.map(({ bytes }) => bytes?.length ?? 0))) return;
  const limits = `${MAX_OPERATIONS} writes and ${MAX_TRANSACTION_BYTES} bytes in base64`;
  throw new Failure('too-large', `the transaction is over the limit of ${limits}; split it`);
}
