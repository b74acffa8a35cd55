import type { VNode } from 'preact';
import { oneLine } from '../../base/text/one-line.js';
import type { HistoryChange, HistoryGap, HistoryPage } from '../../fleet/history/shapes.js';
import { ago, moment, sentence } from '../format.js';
import { linkTo, linkToAction, linkToDocument, type Query } from '../route.js';
import { type Loading, useLoad, useMayEdit } from '../session.js';
import { Difference } from './difference.js';
import { Badge, Card, type Tone } from './layout.js';
import { Loaded, Notice } from './states.js';

const ENTRIES_IN_CARD = 3;

const ACTIONS: Readonly<Record<HistoryChange['action'], { tone: Tone; remark?: string }>> = {
  created: { tone: 'good' },
  updated: { tone: 'notice' },
  deleted: { tone: 'error' },
  rewritten: { tone: 'plain', remark: 'It was written again with the same text. A version in between may be missing.' },
  purged: { tone: 'plain', remark: 'Its earlier versions were erased from the history.' },
};

export function useHistory(query: Query): Loading<HistoryPage> {
  return useLoad(JSON.stringify(query), (ask) =>
    ask<HistoryPage>('v1/history', { query: { ...query, texts: 'true' } }),
  );
}

/** The latest changes to a group, or to a host and its groups. */
export function HistoryCard({ kind, name }: { kind: 'host' | 'group'; name: string }): VNode {
  const loading = useHistory({ document: `${kind}/${name}`, limit: ENTRIES_IN_CARD });
  const more = loading.data?.next !== undefined && <a href={linkTo('changes', { kind, name })}>See all changes</a>;
  return (
    <Card title="History" aside={more}>
      <History from={loading} />
    </Card>
  );
}

export function History({ from }: { from: Loading<HistoryPage> }): VNode {
  if (from.failure?.kind === 'unconfigured') return <p class="muted">{sentence(from.failure.message)}</p>;
  return (
    <Loaded from={from}>
      {({ entries, next, kept_since: keptSince, unrecorded }) => (
        <>
          {unrecorded && (
            <Notice tone="warning" title="The latest changes may be missing">
              <p>{sentence(unrecorded)}</p>
            </Notice>
          )}
          <ol class="history">
            {entries.map((entry) => (
              <li key={entry.id}>{entry.action === 'gap' ? <Gap {...entry} /> : <Entry {...entry} />}</li>
            ))}
          </ol>
          {next === undefined && (
            <p class="muted">
              {entries.length === 0 && 'No changes. '}The history goes back to {moment(keptSince)}.
            </p>
          )}
        </>
      )}
    </Loaded>
  );
}

function Gap({ from, time, reason }: HistoryGap): VNode {
  return (
    <Notice tone="warning" title={`Versions may be missing from ${moment(from)} to ${moment(time)}`}>
      <p>{sentence(reason)}</p>
    </Notice>
  );
}

function Entry(change: HistoryChange): VNode {
  const { action, folder, name, time, caller, previous, before, after, withheld } = change;
  const { tone, remark } = ACTIONS[action];
  const mayEdit = useMayEdit(folder, name);
  const revert =
    action === 'created'
      ? linkToAction('delete', folder, name)
      : previous !== undefined && linkTo(`revert/${previous}`);
  return (
    <article>
      <header>
        <Badge tone={tone}>{action}</Badge>
        <a href={linkToDocument(folder, name)}>{`${folder} ${oneLine(name)}`}</a>
        <span class="muted">
          <time dateTime={time} title={ago((Date.now() - Date.parse(time)) / 1000)}>
            {moment(time)}
          </time>
          {caller === undefined ? ', in the store' : `, by ${oneLine(caller)}`}
        </span>
        {mayEdit && !remark && revert && (
          <a class="button" href={revert}>
            Revert to before this
          </a>
        )}
      </header>
      {remark || withheld ? (
        <p class="muted">{remark ?? 'Seeing what changed in a group takes the read right for every name.'}</p>
      ) : action !== 'created' && before === undefined ? (
        <p class="muted">The version before this change is not in the history.</p>
      ) : (
        <Difference before={before} after={after} />
      )}
    </article>
  );
}
