import type { Certificate } from '../ca/certificate.js';
import type { Declaration, Instance } from './declarations.js';
import { renderJson, StoredJson } from './stored-json.js';

/** The CA dates a certificate this long before it signs it. */
const BACKDATING_MS = 86_400_000;

/** What the service stores at `signed/<certname>`: which key was signed, and for which machine. */
export interface Signed {
  readonly publicKey: string;
  /** In milliseconds. */
  readonly signedAt: number;
  readonly declaration: string;
  /** The declaration's hashes, if its own token got the key signed. */
  readonly token?: string;
  readonly userData?: string;
  /** Unknown while Terraform has not recorded the machine that holds the token. */
  readonly instance?: Pick<Instance, 'id' | 'since'>;
  /** Until then, the machine that the declaration named when the key was signed. */
  readonly previousInstance?: string;
  /** Why the revocation waits for an operator. */
  readonly held?: string;
}

/** The key and the time of a signing that the service did not see. */
export function signingOf({ publicKey, notBefore }: Certificate): Pick<Signed, 'publicKey' | 'signedAt'> {
  return { publicKey, signedAt: Math.min(Date.now(), notBefore.getTime() + BACKDATING_MS) };
}

/** The same key, as the key of a declaration's machine. */
export function assignedTo({ id, instance }: Declaration, signed: Omit<Signed, 'declaration'>): Signed {
  return { ...signed, declaration: id, instance, previousInstance: undefined, held: undefined };
}

export function readSigned(bytes: Buffer): Signed {
  const json = new StoredJson(bytes);
  const id = json.optionalText('instance_id');
  return {
    publicKey: json.text('public_key'),
    signedAt: json.time('signed_at'),
    declaration: json.text('declaration'),
    token: json.optionalText('token'),
    userData: json.optionalText('user_data'),
    instance: id === undefined ? undefined : { id, since: json.time('since') },
    previousInstance: json.optionalText('previous_instance_id'),
    held: json.optionalText('held'),
  };
}

export function renderSigned(signed: Signed): Buffer {
  return renderJson({
    public_key: signed.publicKey,
    signed_at: new Date(signed.signedAt).toISOString(),
    declaration: signed.declaration,
    token: signed.token,
    user_data: signed.userData,
    instance_id: signed.instance?.id,
    since: signed.instance && new Date(signed.instance.since).toISOString(),
    previous_instance_id: signed.previousInstance,
    held: signed.held,
  });
}
