import type { VNode } from 'preact';
import { actionsFor } from '../../fleet/problems/actions.js';
import { KIND_NAMES, KINDS } from '../../fleet/problems/kinds.js';
import type { CaState, Overview as Reply, Tally } from '../../fleet/problems/shapes.js';
import { ago, number, sentence } from '../format.js';
import { Bars } from '../parts/bars.js';
import { Commands } from '../parts/commands.js';
import { Badge, Card, Heading, type Tone } from '../parts/layout.js';
import { Empty, Loaded } from '../parts/states.js';
import { linkTo } from '../route.js';
import { useLoad, useRepeat } from '../session.js';

const CA_STATES: Readonly<Record<CaState['state'], readonly [Tone, string]>> = {
  ok: ['good', 'answering'],
  loading: ['notice', 'listing'],
  failing: ['error', 'failing'],
  unconfigured: ['plain', 'not configured'],
};

export function Overview(): VNode {
  const loading = useLoad('overview', (ask) => ask<Reply>('v1/overview'));
  useRepeat(loading, loading.data?.ca.state === 'loading');
  return (
    <>
      <Heading title="Overview" />
      <Loaded from={loading}>
        {(overview) => (
          <>
            <div class="tiles">
              <Tile label="Hosts" count={overview.hosts} link={linkTo('hosts')} />
              <Tile
                label="Hosts with no answer"
                count={overview.failing}
                link={linkTo('hosts', { problem: 'error' })}
                alarming
              />
              <Tile label="Groups" count={overview.groups} link={linkTo('groups')} />
              <Tile
                label="Problems"
                count={Object.values(overview.problems).reduce((sum, count) => sum + count, 0)}
                link={linkTo('problems')}
              />
            </div>
            {overview.hosts === 0 && (
              <Empty title="No hosts yet">
                A host appears here as soon as Terraform writes its key, or you store one yourself.
                <Commands actions={actionsFor('web1.example.com', ['setHost'])} />
              </Empty>
            )}
            <div class="halves">
              <div class="stack">
                <Chart by="environment" tally={overview.environments} {...overview} />
                <Attention {...overview} />
              </div>
              <div class="stack">
                <Chart by="class" tally={overview.classes} {...overview} />
                <Peers {...overview} />
              </div>
            </div>
          </>
        )}
      </Loaded>
    </>
  );
}

function Tile(props: { label: string; count: number; link: string; alarming?: boolean }): VNode {
  return (
    <a class={`card tile ${props.alarming && props.count > 0 ? 'error' : ''}`} href={props.link}>
      <span>{props.label}</span> <strong>{number(props.count)}</strong>
    </a>
  );
}

function Chart({ by, tally, hosts, failing }: Reply & { by: 'environment' | 'class'; tally: Tally }): VNode | null {
  if (hosts === 0) return null;
  return (
    <Card title={`Hosts by ${by}`} aside={`of ${number(hosts - failing)} classified`}>
      {tally.distinct === 0 ? (
        <p class="muted">No host is given any {by}.</p>
      ) : (
        <Bars tally={tally} whole={hosts - failing} link={(name) => linkTo('hosts', { [by]: name })} />
      )}
    </Card>
  );
}

function Attention({ problems, ca }: Reply): VNode {
  const kinds = KIND_NAMES.filter((kind) => problems[kind]);
  return (
    <Card title="Needs attention">
      {kinds.length === 0 && <p>No problems found{ca.state === 'ok' ? '' : ' in documents'}.</p>}
      <ul class="rows">
        {kinds.map((kind) => (
          <li key={kind}>
            <a href={linkTo('problems', { kind })}>{KINDS[kind].title}</a>
            <Badge tone={KINDS[kind].severity}>{number(problems[kind] ?? 0)}</Badge>
          </li>
        ))}
      </ul>
      {ca.state !== 'ok' && <p class="muted">Certificates were not checked.</p>}
    </Card>
  );
}

function Peers({ store, ca, certificates }: Reply): VNode {
  const [tone, label] = CA_STATES[ca.state];
  const counts = Object.entries(certificates ?? {}).map(([state, count]) => `${number(count)} ${state}`);
  return (
    <Card title="Connections">
      <ul class="rows">
        <li>
          <strong>Store</strong>
          {store.state === 'ok' ? <Badge tone="good">answering</Badge> : <Badge tone="error">failing</Badge>}
          <p class="muted">{sentence(store.reason ?? store.description)}</p>
        </li>
        <li>
          <strong>Puppet CA</strong>
          <Badge tone={tone}>{label}</Badge>
          <p class="muted">{sentence(ca.reason ?? `${counts.join(', ')}; listed ${ago(ca.age_seconds ?? 0)}`)}</p>
        </li>
      </ul>
    </Card>
  );
}
