import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { oneLine } from '../../base/text/one-line.js';
import { actionsFor } from '../../fleet/problems/actions.js';
import type { GroupRow } from '../../fleet/shapes.js';
import { loadGroups } from '../group-tree.js';
import { Commands } from '../parts/commands.js';
import { DocumentButtons } from '../parts/editing.js';
import { Findings } from '../parts/findings.js';
import { HistoryCard } from '../parts/history.js';
import { Health, HostTable } from '../parts/host-table.js';
import { Card, Description, Facts, Heading, Names } from '../parts/layout.js';
import { RevealButton } from '../parts/reveal.js';
import { Empty, Loaded, Notice } from '../parts/states.js';
import { StoredCard } from '../parts/stored.js';
import { linkTo, numberIn, type Route } from '../route.js';
import { SessionContext, useLoad } from '../session.js';

export function Group({ name, query }: { name: string } & Pick<Route, 'query'>): VNode {
  const { readsAll } = useContext(SessionContext);
  const loading = useLoad('groups', loadGroups);
  const group = loading.data?.find((one) => one.name.toLowerCase() === name.toLowerCase());
  return (
    <>
      <Heading title={`Group ${name}`} aside={group && <Health {...group} />}>
        <DocumentButtons kind="group" name={name} stored={loading.data && group !== undefined} />
        <RevealButton />
      </Heading>
      <Loaded from={loading}>
        {(groups) =>
          group ? (
            <>
              <Findings tone="error" title="Its members get no answer" findings={group.problem?.findings ?? []} />
              <div class="with-side">
                <div class="stack">
                  <Definition group={group} groups={groups} />
                  {readsAll ? (
                    <>
                      <StoredCard kind="group" name={name} line={numberIn(query.line)} />
                      <HistoryCard kind="group" name={name} />
                    </>
                  ) : (
                    <Notice tone="notice" title="The stored document is not shown">
                      <p>A group reaches any host, so reading it takes the read right for every name.</p>
                    </Notice>
                  )}
                </div>
                <Card title="Commands">
                  <Commands actions={actionsFor(name, ['getGroup', 'setGroup', 'deleteGroup'])} />
                </Card>
              </div>
              <Card title="Members" aside="Hosts in this group or below it">
                <HostTable
                  filters={{ group: name }}
                  page={numberIn(query.page) ?? 1}
                  empty={<p class="muted">No host is in this group.</p>}
                  link={(page) => linkTo(`groups/${encodeURIComponent(name)}`, { page })}
                />
              </Card>
            </>
          ) : (
            <>
              <Empty title={readsAll ? 'No such group' : 'None of your hosts is in a group of this name'}>
                <a href={linkTo('groups')}>See all groups</a>
              </Empty>
              {readsAll && <HistoryCard kind="group" name={name} />}
            </>
          )
        }
      </Loaded>
    </>
  );
}

function Definition({ group, groups }: { group: GroupRow; groups: readonly GroupRow[] }): VNode {
  const { name, rule, enroll, priority, environment, classes } = group;
  const parentOf = (child: GroupRow): GroupRow | undefined => groups.find((one) => one.name === child.parent);
  const ancestors: GroupRow[] = [];
  for (let above = parentOf(group); above && !ancestors.includes(above); above = parentOf(above))
    ancestors.unshift(above);
  const children = groups.filter(({ parent }) => parent === name).map((child) => child.name);
  const inherited = ancestors.flatMap((above) =>
    above.rule ? (
      <p key={above.name} class="muted">
        and <code>{oneLine(above.rule)}</code>, from {oneLine(above.name)}
      </p>
    ) : (
      []
    ),
  );
  const facts = {
    Rule: rule ? [<code key="own">{oneLine(rule)}</code>, ...inherited] : 'None: a host joins by listing it',
    Enrolls: enroll && 'Yes: a node that fits the rule needs no host key',
    'Inherits from': ancestors.length > 0 && <Names kind="group" names={ancestors.map((above) => above.name)} />,
    Children: children.length > 0 && <Names kind="group" names={children} />,
    Priority: priority,
    Environment: environment,
    Classes: classes.join(', '),
  };
  return (
    <Card title="Definition">
      <Description text={group.description} />
      <Facts facts={facts} />
    </Card>
  );
}
