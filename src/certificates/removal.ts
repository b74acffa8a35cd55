import Type, { type Static } from 'typebox';

/** Each outcome, and what it means. */
const OUTCOMES = {
  revoked: 'the certificate was revoked',
  'already-revoked': 'the certificate was already revoked',
  'request-deleted': 'there was only a pending request, which was deleted',
  absent: 'the CA has no certificate or request with this name',
  kept: 'what the CA holds under this name has another fingerprint, and was left alone',
} as const;

export type RemovalOutcome = keyof typeof OUTCOMES;
export const REMOVAL_OUTCOMES = Object.keys(OUTCOMES) as RemovalOutcome[];

export const Removal = Type.Object({
  certname: Type.String(),
  outcome: Type.Unsafe<RemovalOutcome>(Type.Enum(REMOVAL_OUTCOMES)),
  fingerprint: Type.Optional(Type.String({ description: 'Of what the CA held under the name' })),
  request: Type.Optional(
    Type.Enum(['deleted', 'kept'], { description: 'What became of a request that waited beside the certificate' }),
  ),
  detail: Type.String(),
});
export type Removal = Static<typeof Removal>;

const ENDINGS = {
  none: ', and is now deleted',
  deleted: ', and is now deleted with the request that waited beside it',
  kept: '; it stays on file, because deleting it would delete the request that waits beside it',
} as const;

export function removalOf(facts: Omit<Removal, 'detail'>): Removal {
  const ending = facts.outcome.endsWith('revoked') ? ENDINGS[facts.request ?? 'none'] : '';
  return { ...facts, detail: OUTCOMES[facts.outcome] + ending };
}
