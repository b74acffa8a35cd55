import type { Declaration, Instance } from './declarations.js';
import type { Signed } from './signed.js';

export type Verdict =
  /** The certificate's machine is declared, or may be. `waitsFor` says what Terraform has yet to record. */
  | { readonly action: 'keep'; readonly waitsFor?: 'own-instance' | 'other-instance' }
  /** The certificate is this declaration's machine's, which the record does not say yet. */
  | { readonly action: 'assign'; readonly declaration: Declaration }
  /** Only an operator can tell whether the certificate is the live machine's. */
  | { readonly action: 'ask'; readonly reason: string }
  | { readonly action: 'revoke'; readonly reason: string };

const KEEP: Verdict = { action: 'keep' };
const REPLACED: Verdict = { action: 'revoke', reason: 'its declaration names another machine' };
const GONE: Verdict = { action: 'revoke', reason: 'its declaration has gone' };
const ask = (reason: string): Verdict => ({ action: 'ask', reason });

/** What the declarations of a name mean for the key that was signed. It says `revoke` only when nothing else fits. */
export function judge(signed: Signed, declarations: readonly Declaration[]): Verdict {
  const own = declarations.find(({ id }) => id === signed.declaration);
  if (signed.instance) {
    const { id } = signed.instance;
    if (own?.instance?.id === id) return KEEP;
    const renamed = declarations.find(({ instance }) => instance?.id === id);
    if (renamed) return { action: 'assign', declaration: renamed };
  }
  if (!own) return judgeUndeclared(signed, declarations);
  // Terraform deletes the instance key before the machine, even when the cloud then refuses to delete the machine.
  if (!own.instance) return { action: 'keep', waitsFor: 'own-instance' };
  if (!signed.instance) return judgeUnassigned(signed, own, own.instance);
  if (own.instance.since < signed.instance.since) return ask('its declaration has gone back to an earlier machine');
  return mayHold(own.instance, signed) ? ask('it was signed while its machine was being replaced') : REPLACED;
}

/** Another declaration may be the same block under a new name, until it records a different machine. */
function judgeUndeclared(signed: Signed, others: readonly Declaration[]): Verdict {
  const instances = others.flatMap(({ instance }) => instance ?? []);
  if (instances.length < others.length) return { action: 'keep', waitsFor: 'other-instance' };
  const isUnclear = instances.some((instance) => !signed.instance || mayHold(instance, signed));
  return isUnclear ? ask('its declaration has gone, and another may name the same machine') : GONE;
}

/** A machine can enrol before Terraform records it, and its creation can still fail after that. */
function judgeUnassigned(signed: Signed, declaration: Declaration, instance: Instance): Verdict {
  if (instance.id === signed.previousInstance) return KEEP;
  if (mayHold(instance, signed)) return { action: 'assign', declaration };
  // Only rebuild_on or -replace gives a new token for the same user data, and both mean a new machine.
  if (signed.token !== undefined && instance.token !== signed.token && instance.userData === signed.userData) {
    return REPLACED;
  }
  return ask('it was signed before the apply that recorded the machine, so a failed creation may have left it');
}

/** Whether a machine could have asked for the key: it was being built by then, and with the token that was used. */
function mayHold(instance: Instance, signed: Signed): boolean {
  return signed.signedAt >= instance.since && (signed.token === undefined || signed.token === instance.token);
}
