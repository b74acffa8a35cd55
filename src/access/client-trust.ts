import { type Certificate, isIssuedBy } from '../certificates/ca/certificate.js';
import { type Crl, readCrls } from '../certificates/ca/crl.js';
import { type NamedFile, readAuthorities, readPemFile } from '../certificates/ca/pem-files.js';

/** A CA, and the CRLs that it signed. */
interface Authority {
  readonly certificate: Certificate;
  readonly crls: readonly Crl[];
}

/** A certificate, and the CRLs of the CA that issued it. */
interface Link {
  readonly certificate: Certificate;
  readonly issuerCrls: readonly Crl[];
}

/**
 * One reading of the CA and CRL files. OpenSSL would look at a CRL only during a full handshake, so a kept-alive or
 * resumed connection would outlive its certificate; this is asked on every request instead.
 */
export class ClientTrust {
  readonly #authorities: readonly Authority[];
  readonly #chains = new WeakMap<Certificate, readonly Link[]>();

  constructor(caFile: NamedFile, crlFile: NamedFile) {
    const [, certificates] = readAuthorities(caFile);
    [, this.#authorities] = readPemFile(crlFile, "Puppet's crl.pem", (pem) => {
      const crls = readCrls(pem);
      const authorities = certificates.map((certificate) => ({
        certificate,
        crls: crls.filter((crl) => crl.isSignedBy(certificate)),
      }));
      if (authorities.some((authority) => authority.crls.length > 0)) return authorities;
      throw new Error(`no CA in ${caFile.flag} signed it`);
    });
  }

  /** Why a certificate may not be used now, as a clause with its fix; nothing when it may. */
  refusalReason(certificate: Certificate, now = new Date()): string | undefined {
    const chain = this.#chains.get(certificate) ?? this.#chainOf(certificate);
    this.#chains.set(certificate, chain);
    if (!chain[0]) return 'was not issued by a CA in --tls-ca; use one that was';
    if (chain[0].issuerCrls.length === 0) return "cannot be checked; put its issuer's CRL in --tls-crl";
    for (const { certificate: link, issuerCrls: crls } of chain) {
      const whose = link === certificate ? '' : 'comes from a CA that ';
      if (crls.some(({ serials }) => serials.has(link.serial))) return `${whose}is revoked; use another`;
      if (now < link.notBefore || now > link.notAfter) return `${whose}is expired or not yet valid; renew it`;
      if (crls.length > 0 && crls.every(({ nextUpdate = now }) => nextUpdate < now)) {
        return 'cannot be checked, because the CRL has expired; renew the file in --tls-crl';
      }
    }
    return undefined;
  }

  /** Puppet's signing CA is an intermediate, which its root can revoke in turn. */
  #chainOf(leaf: Certificate): Link[] {
    const chain: Link[] = [];
    const unused = new Set(this.#authorities);
    for (let certificate = leaf; ; ) {
      const issuer = [...unused].find((authority) => isIssuedBy(certificate, authority.certificate));
      if (!issuer) return chain;
      unused.delete(issuer);
      chain.push({ certificate, issuerCrls: issuer.crls });
      certificate = issuer.certificate;
    }
  }
}
