import Type, { type Static } from 'typebox';

/** Each outcome, and what it means. */
const OUTCOMES = {
  revoked: 'the certificate was revoked',
  'already-revoked': 'the certificate was already revoked',
  'request-deleted': 'there was only a pending request, which was deleted',
  absent: 'the CA has no certificate or request with this name',
  kept: 'what the CA holds under this name has another fingerprint or key, and was left alone',
} as const;

export type RemovalOutcome = keyof typeof OUTCOMES;
export const REMOVAL_OUTCOMES = Object.keys(OUTCOMES) as RemovalOutcome[];

export const Removal = Type.Object({
  certname: Type.String(),
  outcome: Type.Unsafe<RemovalOutcome>(Type.Enum(REMOVAL_OUTCOMES)),
  fingerprint: Type.Optional(Type.String({ description: 'Of what the CA held under the name' })),
  public_key: Type.Optional(Type.String({ description: 'SHA-256 of its public key' })),
  request: Type.Optional(
    Type.Enum(['deleted', 'kept'], { description: 'What became of a request that waited beside the certificate' }),
  ),
  deleted_certificates: Type.Optional(
    Type.Enum(['revoked', 'none', 'unknown'], {
      description: "What became of the name's certificates that had been deleted at the CA, which does not revoke them",
    }),
  ),
  warnings: Type.Optional(Type.Array(Type.String(), { description: 'What the service could not make sure of' })),
  detail: Type.String(),
});
export type Removal = Static<typeof Removal>;

/** A removal before it is put into words. */
export type RemovalResult = Omit<Removal, 'detail'>;

const ENDINGS = {
  none: ', and is now deleted',
  deleted: ', and is now deleted with the request that waited beside it',
  kept: '; it stays on file, because deleting it would delete the request that waits beside it',
} as const;

const DELETED_CERTIFICATES = {
  revoked: 'every certificate that the CA issued for the name is revoked',
  none: undefined,
  unknown:
    'a certificate that was deleted at the CA without being revoked could not be revoked, so if there is one, it still ' +
    "works; its serial is in the CA's inventory.txt",
} as const;

export function describeRemoval(result: RemovalResult, { staysOnFile = false } = {}): Removal {
  const { outcome, request = 'none', deleted_certificates: deleted = 'none', warnings = [] } = result;
  const ending = outcome.endsWith('revoked') && !staysOnFile ? ENDINGS[request] : '';
  const clauses = [OUTCOMES[outcome] + ending, DELETED_CERTIFICATES[deleted], ...warnings];
  const detail = clauses.filter((clause) => clause !== undefined).join('; ');
  return { ...result, warnings: warnings.length > 0 ? warnings : undefined, detail };
}
