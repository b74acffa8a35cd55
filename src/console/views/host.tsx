import type { VNode } from 'preact';
import { Failure } from '../../base/failure.js';
import { oneLine } from '../../base/text/one-line.js';
import type { Listing } from '../../certificates/listing.js';
import type { Explanation } from '../../documents/groups/shapes.js';
import { type ActionName, actionsFor } from '../../fleet/problems/actions.js';
import type { Ask } from '../api.js';
import { CertificateCard, useCertificate } from '../parts/certificate.js';
import { Classification } from '../parts/classification.js';
import { Commands } from '../parts/commands.js';
import { DocumentButtons } from '../parts/editing.js';
import { Findings, Notes } from '../parts/findings.js';
import { HistoryCard } from '../parts/history.js';
import { Badge, Card, Description, Heading, Names, type Tone } from '../parts/layout.js';
import { RevealButton } from '../parts/reveal.js';
import { Empty, Loaded } from '../parts/states.js';
import { StoredCard } from '../parts/stored.js';
import { numberIn, type Route } from '../route.js';
import { useLoad } from '../session.js';

const OUTCOMES: Readonly<Record<Explanation['outcome'], readonly [Tone, string]>> = {
  classified: ['good', 'classified'],
  unknown: ['plain', 'unknown'],
  invalid: ['error', 'no answer'],
  unavailable: ['error', 'no answer'],
};

export function Host({ name, query }: { name: string } & Pick<Route, 'query'>): VNode {
  const loading = useLoad(name, (ask) => explain(ask, name));
  const certificate = useCertificate(name);
  const outcome = loading.data && outcomeOf(loading.data);
  return (
    <>
      <Heading title={name} aside={outcome && <Badge tone={outcome[0]}>{outcome[1]}</Badge>}>
        <DocumentButtons kind="host" name={name} stored={loading.data?.stored} />
        <RevealButton />
      </Heading>
      <Loaded from={loading}>
        {(explanation) => (
          <div class="with-side">
            <div class="stack">
              <Description text={explanation.description} />
              <Answer explanation={explanation} />
              {explanation.stored && <StoredCard kind="host" name={name} line={numberIn(query.line)} />}
              <HistoryCard kind="host" name={name} />
            </div>
            <div class="stack">
              {explanation.problem?.kind !== 'invalid' && <Memberships {...explanation} />}
              <CertificateCard from={certificate} />
              <Card title="Commands">
                <Commands
                  actions={actionsFor(explanation.certname, actionsOf(explanation, certificate.data?.certificate))}
                />
              </Card>
            </div>
          </div>
        )}
      </Loaded>
    </>
  );
}

function outcomeOf({ outcome, problem }: Explanation): readonly [Tone, string] {
  return problem?.kind === 'facts-unknown' ? ['notice', 'facts unknown'] : OUTCOMES[outcome];
}

/** A node that gets no answer is explained too, inside the problem document. */
function explain(ask: Ask, name: string): Promise<Explanation> {
  return ask<Explanation>(`v1/explain/${encodeURIComponent(name)}`).catch((error: unknown) => {
    if (error instanceof Failure && error.members.explanation) return error.members.explanation as Explanation;
    throw error;
  });
}

function Answer({ explanation }: { explanation: Explanation }): VNode {
  const { outcome, stored, problem, warnings, notes } = explanation;
  if (outcome === 'unknown') {
    return (
      <Empty title="Not a known node">It has no host key, and no group enrolls it, so its Puppet runs fail.</Empty>
    );
  }
  return (
    <>
      {problem?.kind === 'facts-unknown' ? (
        <Findings tone="warning" title="Its classification is unknown until its next run" findings={problem.findings} />
      ) : (
        <Findings tone="error" title="Puppet gets no answer for this host" findings={problem?.findings ?? []} />
      )}
      <Findings tone="warning" title="Warnings" findings={warnings} />
      <Notes notes={stored ? notes : ['this node has no host key', ...notes]} />
      {(!problem || problem.kind === 'conflict') && (
        <Card title="Classification" aside={problem && 'Not served until the conflict is settled'}>
          <Classification explanation={explanation} />
        </Card>
      )}
    </>
  );
}

function Memberships({ groups }: Explanation): VNode {
  return (
    <Card title="Groups">
      {groups.length === 0 && <p class="muted">It is in no group.</p>}
      <ul class="rows">
        {groups.map(({ name, description, priority, reasons }) => (
          <li key={name}>
            <Names kind="group" names={[name]} />
            {priority !== 0 && <Badge tone="plain">priority {priority}</Badge>}
            <Description text={description} />
            <p class="muted">{oneLine(reasons.map(({ text }) => text).join('; '))}</p>
          </li>
        ))}
      </ul>
    </Card>
  );
}

function actionsOf({ stored }: Explanation, certificate: Listing | undefined): ActionName[] {
  const removable = certificate && !certificate.protected;
  const offered: Partial<Record<ActionName, unknown>> = {
    explain: true,
    getHost: stored,
    setHost: true,
    sign: certificate?.state === 'requested',
    revoke: removable,
    [removable ? 'decommission' : 'deleteHost']: stored,
  };
  return (Object.keys(offered) as ActionName[]).filter((action) => offered[action]);
}
