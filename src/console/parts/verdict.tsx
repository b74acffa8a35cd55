import type { VNode } from 'preact';
import type { PlacedFinding } from '../../documents/groups/shapes.js';
import { actionsFor } from '../../fleet/problems/actions.js';
import type { Preview } from '../../fleet/shapes.js';
import { documentPath } from '../api.js';
import { amount } from '../format.js';
import { useLoad } from '../session.js';
import { Classification } from './classification.js';
import { Commands } from './commands.js';
import { Findings, Notes } from './findings.js';
import { ImpactCard } from './impact.js';
import { Card } from './layout.js';
import { Source } from './source.js';
import { Loaded, Notice } from './states.js';

export interface Proposal {
  readonly kind: 'host' | 'group';
  /** In lower case. */
  readonly name: string;
  readonly text: string;
}

/** What a pasted document would do. */
export function Verdict(proposal: Proposal): VNode {
  const { kind, name, text } = proposal;
  const path = `v1/preview/${documentPath(kind, name)}`;
  const loading = useLoad(path, (ask) => ask<Preview>(path, { body: text }));
  return (
    <Loaded from={loading}>
      {(preview) => {
        const { errors, explanation } = preview;
        return (
          <>
            <Assessment proposal={proposal} preview={preview} />
            {explanation?.yaml !== undefined && (
              <Card title="What Puppet would get">
                <Classification explanation={explanation} pasted={proposal} />
                <details>
                  <summary>As YAML</summary>
                  <Source text={explanation.yaml} />
                </details>
              </Card>
            )}
            {errors.length === 0 && <Commands actions={actionsFor(name, [kind === 'host' ? 'setHost' : 'setGroup'])} />}
          </>
        );
      }}
    </Loaded>
  );
}

/** A proposal's findings, and its impact on the fleet. */
export function Assessment(props: { proposal: Proposal; preview: Preview; deletes?: boolean }): VNode {
  const { kind, name, text } = props.proposal;
  const { errors, warnings, notes, impact } = props.preview;
  const findings = [...errors, ...warnings];
  const isOwn = (finding: PlacedFinding): boolean => finding.kind === kind && finding.name.toLowerCase() === name;
  return (
    <>
      {!props.deletes && (
        <div role="status">
          <Summary {...props.preview} />
        </div>
      )}
      {findings.some(isOwn) && (
        <Source text={text} errors={errors.filter(isOwn)} warnings={warnings.filter(isOwn)} excerpt />
      )}
      <Findings
        tone={errors.length > 0 ? 'error' : 'warning'}
        title="In other documents"
        findings={findings.filter((one) => !isOwn(one))}
      />
      <Notes notes={notes} />
      {impact && <ImpactCard impact={impact} />}
    </>
  );
}

export function Outdated(): VNode {
  return <p class="muted">This is the result for what you last checked. Check again to see your changes.</p>;
}

function Summary({ errors, warnings, explanation, impact }: Preview): VNode {
  if (errors.length > 0)
    return <Notice tone="error" title={`It would be refused: ${amount(errors.length, 'error')}`} />;
  const isUnknown = explanation?.problem?.kind === 'facts-unknown';
  if ((explanation?.problem && !isUnknown) || impact?.failing) {
    const who = explanation ? 'the host' : amount(impact?.failing ?? 0, 'host');
    return <Notice tone="error" title={`It is valid, but ${who} would get no answer`} />;
  }
  if (warnings.length === 0) return <Notice tone="good" title="It is valid" />;
  return <Notice tone="warning" title={`It is valid, with ${amount(warnings.length, 'warning')}`} />;
}
