import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { oneLine } from '../../base/text/one-line.js';
import { CA_KINDS, KIND_NAMES, KINDS, type Kind } from '../../fleet/problems/kinds.js';
import type { Counts, ProblemPage, ProblemRow } from '../../fleet/problems/shapes.js';
import type { StoredDocument } from '../../fleet/shapes.js';
import { documentPath } from '../api.js';
import { ago, number, sentence } from '../format.js';
import { Certificate } from '../parts/certificate.js';
import { Commands } from '../parts/commands.js';
import { FindingText } from '../parts/findings.js';
import { Badge, Heading, Names, Pager } from '../parts/layout.js';
import { RevealButton } from '../parts/reveal.js';
import { Source } from '../parts/source.js';
import { Empty, Loaded, Notice } from '../parts/states.js';
import { linkTo, linkToDocument, numberIn, queryText, type Route } from '../route.js';
import { SessionContext, useLoad, useRepeat } from '../session.js';

const PAGE_SIZE = 20;

export function Problems({ query }: Pick<Route, 'query'>): VNode {
  const kind = KIND_NAMES.find((known) => known === query.kind);
  const page = numberIn(query.page) ?? 1;
  const asked = { kind, offset: (page - 1) * PAGE_SIZE, limit: PAGE_SIZE };
  const loading = useLoad(queryText(asked), (ask) => ask<ProblemPage>('v1/problems', { query: asked }));
  useRepeat(loading, loading.data?.ca.state === 'loading');
  const needsCa = kind !== undefined && CA_KINDS.includes(kind);
  return (
    <>
      <Heading title="Problems">
        <RevealButton />
      </Heading>
      <Loaded from={loading}>
        {({ total, counts, ca, problems }) => (
          <div class="with-menu">
            <Kinds counts={counts} chosen={kind} />
            <div class="stack">
              {ca.reason && (needsCa || !kind) && (
                <Notice tone={ca.state === 'failing' ? 'error' : 'notice'} title="Certificates were not checked">
                  <p>{sentence(ca.reason)}</p>
                </Notice>
              )}
              {total > 0 && (
                <Pager
                  page={page}
                  size={PAGE_SIZE}
                  total={total}
                  noun="problem"
                  link={(to) => linkTo('problems', { kind, page: to })}
                />
              )}
              {total === 0 && !(needsCa && ca.reason) && (
                <Empty title={kind ? 'None of this kind' : `No problems found${ca.reason ? ' in documents' : ''}`} />
              )}
              {problems.map((problem) => (
                <Problem key={JSON.stringify(problem)} {...problem} />
              ))}
              {ca.age_seconds !== undefined && <p class="muted">Certificates were listed {ago(ca.age_seconds)}.</p>}
            </div>
          </div>
        )}
      </Loaded>
    </>
  );
}

function Kinds({ counts, chosen }: { counts: Counts; chosen: Kind | undefined }): VNode {
  return (
    <nav class="menu" aria-label="Kinds of problem">
      <a href={linkTo('problems')} aria-current={!chosen}>
        All
      </a>
      {KIND_NAMES.map((kind) => {
        const count = counts[kind];
        if (count === undefined && !CA_KINDS.includes(kind)) return null;
        return (
          <a
            key={kind}
            href={linkTo('problems', { kind })}
            aria-current={kind === chosen}
            class={count ? undefined : 'zero'}
          >
            {KINDS[kind].title}{' '}
            <Badge tone={count ? KINDS[kind].severity : 'plain'}>{count === undefined ? '?' : number(count)}</Badge>
          </a>
        );
      })}
    </nav>
  );
}

function Problem(problem: ProblemRow): VNode {
  const { severity, subject, name, summary, findings, affected, certificate, actions } = problem;
  return (
    <article class="card">
      <header class="subject">
        <Badge tone={severity}>{severity}</Badge>
        <h2>
          <span class="muted">{subject}</span>{' '}
          {subject === 'store' || subject === 'service' ? (
            oneLine(name)
          ) : (
            <a href={linkToDocument(subject === 'group' ? 'group' : 'host', name)}>{oneLine(name)}</a>
          )}
        </h2>
      </header>
      <p>
        {sentence(summary)} {affected && <Names kind="host" names={affected.names} of={affected.count} />}
      </p>
      {findings.length > 0 && <FaultyLines {...problem} />}
      {(actions.length > 0 || certificate) && (
        <details>
          <summary>{certificate ? 'Details and commands' : 'Commands'}</summary>
          {certificate && <Certificate {...certificate} />}
          <Commands actions={actions} />
        </details>
      )}
    </article>
  );
}

/** The findings are shown without their lines until the document arrives, or if the caller may not read it. */
function FaultyLines({ severity, subject, name, findings }: ProblemRow): VNode {
  const { readsAll } = useContext(SessionContext);
  const path = `v1/${documentPath(subject === 'group' ? 'group' : 'host', name)}`;
  const wanted = (subject === 'host' || readsAll) && findings.some(({ line }) => line !== undefined);
  const { data } = useLoad(path, async (ask) => (wanted ? ask<StoredDocument>(path) : undefined));
  if (data?.name.toLowerCase() === name.toLowerCase()) {
    return <Source text={data.text} excerpt {...{ [severity === 'error' ? 'errors' : 'warnings']: findings }} />;
  }
  return (
    <div class="source">
      {findings.map((finding) => (
        <p key={finding} class={`remark ${severity}`}>
          {finding.line !== undefined && `Line ${finding.line}: `}
          <FindingText finding={finding} />
        </p>
      ))}
    </div>
  );
}
