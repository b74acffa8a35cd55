import type { Access } from '../../access/access.js';
import type { Caller } from '../../access/caller.js';
import { RIGHTS } from '../../access/grants.js';
import { readTokenFile } from '../../base/files/read-setting-file.js';
import { quoted } from '../../base/text/one-line.js';
import { PROBE_NAME } from '../../classifier/keyless-nodes.js';
import type { Outcome } from './run-as.js';
import { fail, ok, type Verdict, type Verdicts, warn } from './verdict.js';

/** The nodes that a trial lookup could be for: the one that the operator named, and a host that the store has. */
export interface Asked {
  readonly wanted?: string | undefined;
  readonly stored?: string | undefined;
}

export function nameToAsk({ wanted, stored }: Asked): string {
  return wanted ?? stored ?? PROBE_NAME;
}

/** Judges a lookup by the shim or the terminus. `fixes` has what to do if it does not run, and where its URL is set. */
export function judgeLookup(
  what: string,
  { status, stdout, stderr, user }: Outcome & { readonly user: string },
  asked: Asked,
  fixes: { readonly broken: string; readonly url: string },
): Verdict {
  const certname = nameToAsk(asked);
  const ran = `${what}, run as ${user},`;
  const reason = /^(?:enc-shim|puppet-enc): (.*)/.exec(stdout)?.[1];
  if (status === 0) return ok(`${ran} classifies ${certname}`);
  if (reason === undefined) return fail(`${ran} ended with ${status} (${quoted(stderr.trim(), 200)}); ${fixes.broken}`);
  if (status === 1 && certname === PROBE_NAME) return ok(`${ran} reaches the service`);
  if (status === 1 && asked.wanted === undefined) {
    const fix = `check ${fixes.url}, and that the service has the same Consul, --prefix and --dir`;
    return fail(`${ran} does not find ${certname}, which the store has; ${fix}`);
  }
  return fail(`${ran} fails: ${reason}`);
}

/** Warns when a token can do more than lookups need. One that does not work fails the lookup itself. */
export async function* checkRights(what: string, tokenFile: string | undefined, access: Access): Verdicts {
  let caller: Caller | undefined;
  try {
    caller =
      tokenFile === undefined ? undefined : access.gate.callerWithToken(readTokenFile('--token-file', tokenFile));
  } catch {
    return;
  }
  const extra = RIGHTS.filter((right) => right !== 'classify' && caller?.maySome(right));
  if (!caller || extra.length === 0) return;
  const fix = `give ${what} a caller with only classify, from \`puppet-enc token puppetserver --classify '*'\``;
  yield warn(`${what}'s token is that of ${caller.name}, who may also ${extra.join(', ')}; ${fix}`);
}
