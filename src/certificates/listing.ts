import Type, { type Static } from 'typebox';
import { type CertificateStatus, STATES } from './ca/status.js';

export const State = Type.Enum([...STATES]);

/** A status as the API shows it. */
export const Listing = Type.Object({
  certname: Type.String(),
  state: State,
  fingerprint: Type.String({ description: 'SHA-256 of the certificate, or of the request' }),
  public_key: Type.Optional(Type.String({ description: 'SHA-256 of its public key. A list leaves it out' })),
  not_before: Type.Optional(Type.String({ format: 'date-time' })),
  not_after: Type.Optional(Type.String({ format: 'date-time', description: 'When it expires. A request has none' })),
  alt_names: Type.Array(Type.String()),
  protected: Type.Optional(
    Type.Boolean({
      description: 'The service would refuse to revoke it, or lose a caller by that. A list leaves it out',
    }),
  ),
});
export type Listing = Static<typeof Listing>;

export function listingOf({ certname, state, fingerprint, notBefore, notAfter, altNames }: CertificateStatus): Listing {
  return { certname, state, fingerprint, not_before: notBefore, not_after: notAfter, alt_names: [...altNames] };
}
