// What the routes that show or remove a certificate have in common.
import type { FastifyRequest } from 'fastify';
import Type from 'typebox';
import type { AccessRule, Right } from '../../../access/caller.js';
import { Failure } from '../../../base/failure.js';
import { parseFingerprint, parsePublicKey } from '../../../certificates/ca/fingerprint.js';
import { parseCaName } from '../../../certificates/ca/names.js';
import type { Decommission } from '../../../certificates/decommissioner.js';
import { checkGuard, type Guard } from '../../../certificates/guard.js';
import type { Removal } from '../../../certificates/removal.js';

export const CaNameParams = Type.Object({
  certname: Type.String({ description: 'Letter case matters only if the CA holds the name in several spellings' }),
});

export const guardParameters = {
  public_key: Type.Optional(
    Type.String({ description: 'Act only on the machine whose public key has this SHA-256 digest' }),
  ),
  fingerprint: Type.Optional(
    Type.String({ description: 'Act only on the certificate with this SHA-256, SHA-1 or SHA-512 digest' }),
  ),
};

/** The rule for a route that takes any name that a CA can hold. */
export function onCaName(...needs: Right[]): AccessRule {
  return { needs, on: 'certname', parseName: (name) => parseCaName(name).toLowerCase() };
}

export function configured<T>(needsCa: T | undefined): T {
  if (needsCa !== undefined) return needsCa;
  const fix = 'start the service with --ca-url, --ca-cert, --ca-client-cert and --ca-client-key';
  throw new Failure('unconfigured', `no Puppet CA is configured; ${fix}`);
}

/** Asks for a name as it was given, and then in lower case. */
export async function findAtCa<T>(given: string, ask: (certname: string) => Promise<T | undefined>): Promise<T> {
  for (const certname of new Set([parseCaName(given), given.toLowerCase()])) {
    const found = await ask(certname);
    if (found !== undefined) return found;
  }
  throw new Failure('unknown', `the CA has no certificate or request for ${given}; see \`puppet-enc cert list\``);
}

/** Runs a removal and writes its audit line, which names the certificate after a failure too. */
export async function auditedRemoval<T extends Removal | Decommission>(
  request: FastifyRequest<{ Params: { certname: string } }>,
  query: { readonly fingerprint?: string; readonly public_key?: string },
  run: (certname: string, guard: Guard) => Promise<T>,
): Promise<T> {
  const guard = checkGuard({
    fingerprint: query.fingerprint === undefined ? undefined : parseFingerprint(query.fingerprint),
    publicKey: query.public_key === undefined ? undefined : parsePublicKey(query.public_key),
  });
  try {
    const result: Removal | Decommission = await run(parseCaName(request.params.certname), guard);
    const [removal, host] = 'host' in result ? [result.certificate, `, host ${result.host}`] : [result, ''];
    const isUncertain = removal.warnings !== undefined || removal.deleted_certificates === 'unknown';
    request.audit({
      outcome: removal.outcome + host,
      fingerprint: removal.fingerprint ?? guard.fingerprint,
      reason: isUncertain ? removal.detail : undefined,
    });
    return result as T;
  } catch (error) {
    if (error instanceof Failure && typeof error.members.fingerprint === 'string') {
      const outcome = error.kind === 'forbidden' ? 'refused' : 'failed';
      request.audit({ outcome, fingerprint: error.members.fingerprint, reason: error.message });
    }
    throw error;
  }
}
