import type { VNode } from 'preact';
import { oneLine } from '../../base/text/one-line.js';
import type { Listing } from '../../certificates/listing.js';
import { unlessUnknown } from '../api.js';
import { ago, duration } from '../format.js';
import { type Loading, useLoad } from '../session.js';
import { Badge, Card, Facts } from './layout.js';
import { Loaded } from './states.js';

export function useCertificate(certname: string): Loading<{ certificate: Listing | undefined }> {
  return useLoad(certname, async (ask) => ({
    certificate: await ask<Listing>(`v1/certificates/${encodeURIComponent(certname)}`).catch(unlessUnknown),
  }));
}

export function CertificateCard({ from }: { from: ReturnType<typeof useCertificate> }): VNode {
  return (
    <Card title="Certificate">
      {from.failure?.kind === 'unconfigured' ? (
        <p class="muted">Not known: no Puppet CA is configured.</p>
      ) : (
        <Loaded from={from}>
          {({ certificate }) =>
            certificate ? <Certificate {...certificate} /> : <p>The CA has no certificate or request for this name.</p>
          }
        </Loaded>
      )}
    </Card>
  );
}

export function Certificate({
  state,
  fingerprint,
  not_after: ends,
  alt_names: names,
  protected: isProtected,
}: Listing): VNode {
  const left = (Date.parse(ends ?? '') - Date.now()) / 1000;
  const label = state === 'signed' && left <= 0 ? 'expired' : state;
  const tone = label === 'signed' ? 'good' : label === 'requested' ? 'notice' : 'error';
  const facts = {
    State: <Badge tone={tone}>{label}</Badge>,
    Protected: isProtected && 'Yes, so no command to remove it is offered',
    Expiry: ends && `${ends.slice(0, 10)}, ${left > 0 ? `in ${duration(left)}` : ago(-left)}`,
    'Alt names': oneLine(names.join(', ')),
    'SHA-256': <code class="digest">{fingerprint}</code>,
  };
  return <Facts facts={facts} />;
}
