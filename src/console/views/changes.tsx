import type { VNode } from 'preact';
import { ChoiceField, SearchField } from '../parts/field.js';
import { History, useHistory } from '../parts/history.js';
import { Heading } from '../parts/layout.js';
import { RevealButton } from '../parts/reveal.js';
import { linkTo, type Route, replaceLink } from '../route.js';

const PAGE_SIZE = 20;
const SCOPES = [
  [undefined, 'Everything'],
  ['host', 'One host'],
  ['group', 'One group'],
] as const;

export function Changes({ query: { kind, name, before } }: Pick<Route, 'query'>): VNode {
  const loading = useHistory({ document: kind && name && `${kind}/${name}`, before, limit: PAGE_SIZE });
  const next = loading.data?.next;
  return (
    <>
      <Heading title="Changes" aside={<span class="muted">Newest first</span>}>
        <RevealButton />
      </Heading>
      <search class="choice">
        <ChoiceField
          label="Show"
          choices={SCOPES}
          value={kind}
          change={(value) => replaceLink(linkTo('changes', { kind: value }))}
        />
        {kind && (
          <SearchField
            key={kind}
            label="Name"
            placeholder="Its whole name"
            value={name}
            change={(value) => replaceLink(linkTo('changes', { kind, name: value }))}
          />
        )}
      </search>
      <div class="card">
        <History from={loading} />
        {(before !== undefined || next !== undefined) && (
          <nav class="controls" aria-label="Pages">
            {before !== undefined && (
              <a class="button" href={linkTo('changes', { kind, name })}>
                Newest
              </a>
            )}
            {next !== undefined && (
              <a class="button" href={linkTo('changes', { kind, name, before: next })} onClick={() => scrollTo(0, 0)}>
                Older
              </a>
            )}
          </nav>
        )}
      </div>
    </>
  );
}
