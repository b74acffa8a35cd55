import { hostname } from 'node:os';

/** This machine's name, safe in a header. enc-shim spells it the same way. */
export function machineName(): string {
  return Buffer.from(hostname())
    .toString('latin1')
    .replace(/[^\w.-]/g, '_');
}
