import type { ComponentChildren, VNode } from 'preact';
import { oneLine } from '../../base/text/one-line.js';
import type { Problem } from '../../documents/groups/shapes.js';
import type { HostPage, HostRow } from '../../fleet/shapes.js';
import { amount } from '../format.js';
import { linkToDocument, type Query, queryText } from '../route.js';
import { useLoad } from '../session.js';
import { Badge, Names, Pager } from './layout.js';
import { Loaded } from './states.js';

const PAGE_SIZE = 50;
const NAMES_SHOWN = 4;

export const PROBLEM_LABELS: Readonly<Record<Problem['kind'], string>> = {
  invalid: 'invalid',
  'missing-group': 'missing group',
  'broken-group': 'broken group',
  lost: 'lost group',
  conflict: 'conflict',
  source: 'undecided rule',
  'facts-unknown': 'facts unknown',
};

export function Health({ problem, warnings }: Pick<HostRow, 'problem' | 'warnings'>): VNode | null {
  if (problem)
    return <Badge tone={problem.kind === 'facts-unknown' ? 'notice' : 'error'}>{PROBLEM_LABELS[problem.kind]}</Badge>;
  return warnings > 0 ? <Badge tone="warning">{amount(warnings, 'warning')}</Badge> : null;
}

interface Props {
  readonly filters: Query;
  readonly page: number;
  readonly empty: ComponentChildren;
  link(page: number | undefined): string;
}

/** One page of hosts. The service filters and pages, so the browser never holds the fleet. */
export function HostTable({ filters, page, empty, link }: Props): VNode {
  const query = { ...filters, offset: (page - 1) * PAGE_SIZE, limit: PAGE_SIZE };
  const loading = useLoad(queryText(query), (ask) => ask<HostPage>('v1/hosts', { query }));
  return (
    <Loaded from={loading}>
      {({ total, hosts }) =>
        total === 0 ? (
          empty
        ) : (
          <>
            <Pager page={page} size={PAGE_SIZE} total={total} noun="host" link={link} />
            <table class="hosts">
              <thead>
                <tr>
                  <th>Host</th>
                  <th>Environment</th>
                  <th>Classes</th>
                  <th>Groups</th>
                </tr>
              </thead>
              <tbody>
                {hosts.map((host) => (
                  <Row key={host.name} {...host} />
                ))}
              </tbody>
            </table>
          </>
        )
      }
    </Loaded>
  );
}

function Row({ name, stored, environment, classes, groups, problem, warnings }: HostRow): VNode {
  const more = classes.length > NAMES_SHOWN ? ` +${classes.length - NAMES_SHOWN}` : '';
  return (
    <tr>
      <th scope="row">
        <a href={linkToDocument('host', name)}>{oneLine(name)}</a> {!stored && <Badge tone="plain">no host key</Badge>}{' '}
        <Health problem={problem} warnings={warnings} />
      </th>
      <td data-label="Environment">{environment}</td>
      <td data-label="Classes">{classes.length > 0 && classes.slice(0, NAMES_SHOWN).join(', ') + more}</td>
      <td data-label="Groups">
        {groups.length > 0 && <Names kind="group" names={groups.slice(0, NAMES_SHOWN)} of={groups.length} />}
      </td>
    </tr>
  );
}
