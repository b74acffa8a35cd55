import { isCertname } from '../../base/text/certname.js';
import { quoted } from '../../base/text/one-line.js';
import type { Finding } from '../types.js';

/** Why no lookup can reach a stored host, if none can. `found` is whether looking up its lower-case name gives it. */
export function unreachableHost(name: string, found: boolean): Finding | undefined {
  if (!isCertname(name)) {
    return { message: `${quoted(name)} is not a certname, so no node can ask for it`, mend: 'rename it or remove it' };
  }
  if (found) return undefined;
  return { message: 'another host has the same name in another letter case', mend: 'keep one, in lower case' };
}
