import type { VNode } from 'preact';
import { isCertname } from '../../base/text/certname.js';
import type { Overview } from '../../fleet/problems/shapes.js';
import { NewButton } from '../parts/editing.js';
import { ChoiceField, SearchField } from '../parts/field.js';
import { HostTable, PROBLEM_LABELS } from '../parts/host-table.js';
import { Heading } from '../parts/layout.js';
import { Empty } from '../parts/states.js';
import { linkTo, linkToDocument, numberIn, type Route, replaceLink } from '../route.js';
import { useLoad } from '../session.js';

const HEALTH = [
  [undefined, 'Any'],
  ['none', 'No problem'],
  ['any', 'Error or warning'],
  ['warning', 'Warning'],
  ['error', 'Any error'],
  ...Object.entries(PROBLEM_LABELS).map(
    ([kind, label]) => [kind, kind === 'facts-unknown' ? 'Facts unknown' : `Error: ${label}`] as const,
  ),
] as const;

export function Hosts({ query }: Pick<Route, 'query'>): VNode {
  const { name, environment, class: className, group, problem } = query;
  const filters = { name, environment, class: className, group, problem };
  const filtered = Object.values(filters).some((value) => value !== undefined);
  const field = (key: keyof typeof filters): { value: string | undefined; change(value?: string): void } => ({
    value: filters[key],
    change: (value) => replaceLink(linkTo('hosts', { ...filters, [key]: value })),
  });
  // This only fills the filters' suggestions, so the list neither waits for it nor fails with it.
  const { data: overview } = useLoad('overview', (ask) => ask<Overview>('v1/overview'));
  const environments = overview?.environments.top.map((one) => one.name).filter(Boolean) ?? [];

  const empty = filtered ? (
    <Empty title="No host matches">
      <a href={linkTo('hosts')}>Clear the filters</a>
      {name && isCertname(name) && <a href={linkToDocument('host', name)}>See what a node named {name} would get</a>}
    </Empty>
  ) : (
    <Empty title="No hosts yet">A host appears here as soon as its key is written, or a group enrolls it.</Empty>
  );
  return (
    <>
      <Heading title="Hosts">
        <NewButton kind="host" />
      </Heading>
      <search class="filters">
        <SearchField label="Name" placeholder="Part of a name, or web*.example.com" {...field('name')} />
        <ChoiceField
          label="Environment"
          choices={[[undefined, 'Any'], ['', 'Not set'], ...environments.sort().map((one) => [one, one] as const)]}
          {...field('environment')}
        />
        <SearchField
          label="Class"
          placeholder="Any"
          suggestions={overview?.classes.top.map((one) => one.name)}
          {...field('class')}
        />
        <SearchField label="Group" placeholder="Any" {...field('group')} />
        <ChoiceField label="Health" choices={HEALTH} {...field('problem')} />
      </search>
      <div class="card">
        <HostTable
          filters={filters}
          page={numberIn(query.page) ?? 1}
          empty={empty}
          link={(page) => linkTo('hosts', { ...filters, page })}
        />
      </div>
    </>
  );
}
