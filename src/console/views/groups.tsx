import type { VNode } from 'preact';
import { oneLine } from '../../base/text/one-line.js';
import { amount } from '../format.js';
import { type Branch, buildTree, loadGroups } from '../group-tree.js';
import { NewButton } from '../parts/editing.js';
import { SearchField } from '../parts/field.js';
import { Health } from '../parts/host-table.js';
import { Badge, Heading, Names } from '../parts/layout.js';
import { Empty, Loaded } from '../parts/states.js';
import { linkTo, type Route, replaceLink } from '../route.js';
import { useLoad } from '../session.js';

export function Groups({ query: { name } }: Pick<Route, 'query'>): VNode {
  const loading = useLoad('groups', loadGroups);
  const sought = name?.toLowerCase() ?? '';
  return (
    <>
      <Heading title="Groups">
        <NewButton kind="group" />
      </Heading>
      <search class="filters">
        <SearchField
          label="Name"
          placeholder="Part of a name"
          value={name}
          change={(value) => replaceLink(linkTo('groups', { name: value }))}
        />
      </search>
      <Loaded from={loading}>
        {(groups) => {
          if (groups.length === 0) {
            return (
              <Empty title="No groups">
                A group gives classes and parameters to every host that lists it or fits its rule.
              </Empty>
            );
          }
          const roots = buildTree(groups, (group) => group.name.toLowerCase().includes(sought));
          if (roots.length === 0) return <Empty title="No group matches" />;
          return (
            <div class="card">
              <Tree branches={roots} />
            </div>
          );
        }}
      </Loaded>
    </>
  );
}

function Tree({ branches }: { branches: readonly Branch[] }): VNode {
  return (
    <ul class="tree">
      {branches.map(({ group, children }) => (
        <li key={group.name}>
          <div class="branch">
            <span>
              <Names kind="group" names={[group.name]} /> <Health {...group} />{' '}
              {group.priority !== 0 && <Badge tone="plain">priority {group.priority}</Badge>}{' '}
              {group.enroll && <Badge tone="notice">enrolls</Badge>}
            </span>
            <a href={linkTo('hosts', { group: group.name })} class="figure">
              {amount(group.members, 'host')}
            </a>
            <p class="muted">{group.rule ? <code>{oneLine(group.rule)}</code> : 'No rule'}</p>
          </div>
          {children.length > 0 && <Tree branches={children} />}
        </li>
      ))}
    </ul>
  );
}
