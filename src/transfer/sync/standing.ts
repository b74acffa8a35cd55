import type { Stored } from '../target.js';
import { type Claim, fingerprintOf, type Ownership } from './ownership.js';

/** Whose a key is, as one source sees it. */
export type Standing =
  /** It is absent, and no other source has written it. */
  | { readonly kind: 'free' }
  /** It holds what this source wrote. */
  | { readonly kind: 'own' }
  /** This source wrote it, and someone has changed it since. */
  | { readonly kind: 'edited' }
  /** No source wrote it. */
  | { readonly kind: 'unowned' }
  | { readonly kind: 'foreign'; readonly owner: string };

export function standingOf(ownership: Ownership, source: string, key: string, stored: Stored | undefined): Standing {
  const fingerprint = stored && fingerprintOf(stored.bytes);
  // A run that was interrupted, or that lost a race for the key, leaves a claim to bytes that it may never have written.
  const strength = ({ wrote, writing }: Claim): number => {
    if (stored && wrote === fingerprint) return 3;
    if (stored && writing === fingerprint) return 2;
    return wrote === undefined ? 0 : 1;
  };
  const [best] = ownership
    .claimsTo(key)
    .filter(({ claim }) => strength(claim) > 0)
    .sort(
      (one, other) =>
        strength(other.claim) - strength(one.claim) || Number(one.source === source) - Number(other.source === source),
    );
  if (best && best.source !== source) return { kind: 'foreign', owner: best.source };
  if (!stored) return { kind: 'free' };
  if (!best) return { kind: 'unowned' };
  return { kind: strength(best.claim) > 1 ? 'own' : 'edited' };
}

/** Why a source must not change a key unless it is forced to. */
export function objectionTo(standing: Standing): string | undefined {
  if (standing.kind === 'foreign') return `the source ${standing.owner} wrote it`;
  if (standing.kind === 'edited') return 'it has been edited since this source wrote it';
  return standing.kind === 'unowned' ? 'it is stored already, and no sync wrote it' : undefined;
}
