import type { VNode } from 'preact';
import { oneLine } from '../../base/text/one-line.js';
import type { Change } from '../../documents/groups/shapes.js';
import type { Impact } from '../../fleet/shapes.js';
import { amount, number, sentence } from '../format.js';
import { Badge, Card, Names } from './layout.js';
import { Value } from './reveal.js';

type Affected = Impact['hosts'][number];

const NAMES_SHOWN = 6;
const OUTCOMES: Readonly<Record<Affected['before'], string>> = {
  classified: 'classified',
  unknown: 'unknown',
  invalid: 'failing',
  unavailable: 'undecided',
};

/** The difference from today. Hosts that would change alike are shown together. */
export function ImpactCard({ impact: { changed, failing, uncertain, hosts } }: { impact: Impact }): VNode {
  const alike = new Map<string, Affected & { names: string[] }>();
  for (const host of hosts) {
    const key = JSON.stringify([host.before, host.after, host.changes]);
    alike.set(key, { ...host, names: [...(alike.get(key)?.names ?? []), host.certname] });
  }
  const aside = failing > 0 && <Badge tone="error">{amount(failing, 'host')} would get no answer</Badge>;
  return (
    <Card title="Difference from today" aside={aside}>
      <p>
        {changed === 0 && !uncertain ? 'Nothing would change.' : `${amount(changed, 'host')} would change.`}
        {changed > hosts.length && ` The first ${number(hosts.length)} are shown.`}
        {uncertain && ` ${number(uncertain)} more may, by facts that are unknown until their next run.`}
      </p>
      {[...alike].map(([key, { names, before, after, reason, changes }]) => (
        <div key={key} class="affected">
          <p>
            <Names kind="host" names={names.slice(0, NAMES_SHOWN)} of={names.length} />{' '}
            {before !== after && (
              <Badge
                tone={after === 'classified' ? 'good' : 'error'}
              >{`${OUTCOMES[before]} → ${OUTCOMES[after]}`}</Badge>
            )}
          </p>
          {reason && after === 'invalid' && <p class="muted">{sentence(reason)}</p>}
          <ul class="changes">
            {changes.map((change) => (
              <ChangeRow key={JSON.stringify(change.path)} {...change} />
            ))}
          </ul>
        </div>
      ))}
    </Card>
  );
}

function ChangeRow({ path, before, after }: Change): VNode {
  const [verb, tone] = !before
    ? (['added', 'good'] as const)
    : after
      ? (['changed', 'notice'] as const)
      : (['removed', 'error'] as const);
  const isBareClass = path.length === 2 && path[0] === 'classes' && (before ?? after)?.text === '{}';
  return (
    <li>
      <Badge tone={tone}>{verb}</Badge>
      <span>
        <code>{path.join('.') === 'classes' ? 'the order of classes' : oneLine(path.join('.'))}</code>{' '}
        {before && !isBareClass && <Value path={path} text={before.text} />}
        {before && after && ' → '}
        {after && !isBareClass && <Value path={path} text={after.text} />}
      </span>
    </li>
  );
}
