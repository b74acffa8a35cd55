import type { VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import type { StoredDocument } from '../../fleet/shapes.js';
import { documentPath } from '../api.js';
import { ChoiceField, DocumentField, NameField } from '../parts/field.js';
import { Heading } from '../parts/layout.js';
import { RevealButton } from '../parts/reveal.js';
import { Empty, Loaded } from '../parts/states.js';
import { Outdated, type Proposal, Verdict } from '../parts/verdict.js';
import { linkTo, type Route, replaceLink } from '../route.js';
import { SessionContext, useLoad } from '../session.js';

export interface ScratchText {
  current: string;
}

const KINDS = [
  [undefined, 'Host'],
  ['group', 'Group'],
] as const;

/** Only the kind and the name go in the URL. The text goes nowhere but into the body of a preview. */
export function Scratch({ query, draft }: Pick<Route, 'query'> & { draft: ScratchText }): VNode {
  const { readsAll } = useContext(SessionContext);
  const kind = query.kind === 'group' ? 'group' : 'host';
  const [typedName, setName] = useState(query.name ?? '');
  const name = typedName.trim();
  const [text, setText] = useState(draft.current);
  const [proposal, setProposal] = useState<Proposal | undefined>(undefined);
  const [copying, setCopying] = useState<string | undefined>(undefined);
  const [round, setRound] = useState(0);
  const [adopted, setAdopted] = useState<string | undefined>(undefined);
  draft.current = text;

  const check = (event: Event): void => {
    event.preventDefault();
    replaceLink(linkTo('scratch', { kind: query.kind, name }));
    setProposal({ kind, name: name.toLowerCase(), text });
    setRound(round + 1);
  };
  const adopt = (stored: string): void => {
    setText(stored);
    setCopying(undefined);
    setAdopted(stored);
  };
  const outdated =
    proposal && (proposal.text !== text || proposal.kind !== kind || proposal.name !== name.toLowerCase());

  return (
    <>
      <Heading title="Scratch pad" aside={<span class="muted">Nothing here is saved</span>}>
        <RevealButton />
      </Heading>
      <div class="halves scratch">
        <form class="card" onSubmit={check}>
          <div class="target">
            <ChoiceField
              label="Kind"
              choices={KINDS}
              value={kind === 'group' ? kind : undefined}
              change={(value) => replaceLink(linkTo('scratch', { kind: value, name: name || undefined }))}
            />
            <NameField kind={kind} name={typedName} change={setName} />
          </div>
          <DocumentField text={text} change={setText} focused={adopted === text} />
          <div class="controls">
            <button type="submit" class="primary">
              Check
            </button>
            {(kind === 'host' || readsAll) && (
              <button
                type="button"
                title="Needs a name, and an empty document"
                disabled={!name || text !== ''}
                onClick={() => setCopying(documentPath(kind, name))}
              >
                Reveal and load the stored text
              </button>
            )}
          </div>
          {copying === documentPath(kind, name) && text === '' && <Copying path={copying} adopt={adopt} />}
        </form>
        <div class="stack">
          {outdated && <Outdated />}
          {proposal ? (
            <Verdict key={round} {...proposal} />
          ) : (
            <Empty title="Paste a document, and check it">
              You will see its errors, what Puppet would get, and the difference from today.
            </Empty>
          )}
        </div>
      </div>
    </>
  );
}

function Copying({ path, adopt }: { path: string; adopt(text: string): void }): VNode {
  const loading = useLoad(path, async (ask) => adopt((await ask<StoredDocument>(`v1/${path}`)).text));
  return <Loaded from={loading}>{() => null}</Loaded>;
}
