import type { VNode } from 'preact';
import { useContext, useMemo, useRef, useState } from 'preact/hooks';
import { applyEdit, type Content, conversionsOf, editableText, sameContent } from '../content.js';
import { DraftsContext } from '../drafts.js';
import { Difference } from '../parts/difference.js';
import { IfEditable } from '../parts/editing.js';
import { DocumentField } from '../parts/field.js';
import { Heading } from '../parts/layout.js';
import { DOTS, RevealButton, useRevealed } from '../parts/reveal.js';
import { type Current, loadCurrent, Review, type Target } from '../parts/review.js';
import { Source } from '../parts/source.js';
import { Empty, Loaded, Notice } from '../parts/states.js';
import { linkToAction, linkToDocument } from '../route.js';
import { useLoad } from '../session.js';

export function Edit(target: Target): VNode {
  return (
    <>
      <Heading title={`Edit ${target.kind} ${target.name}`}>
        <a class="button" href={linkToDocument(target.kind, target.name)}>
          Back
        </a>
        <RevealButton />
      </Heading>
      <IfEditable {...target}>
        <Loading {...target} />
      </IfEditable>
    </>
  );
}

/** A draft needs nothing from the service, so it stays on the screen through an outage. */
function Loading(target: Target): VNode {
  const draft = useContext(DraftsContext).all.get(linkToAction('edit', target.kind, target.name));
  const loading = useLoad('current', async (ask) => ({ current: await loadCurrent(ask, target) }));
  if (!draft && !loading.data) return <Loaded from={loading}>{() => null}</Loaded>;
  const base = draft ? draft.base : loading.data?.current;
  return <Editor {...target} base={base} text={draft?.text ?? editableText(base)} reload={loading.reload} />;
}

function Editor(props: Target & { base: Content | undefined; text: string; reload(): void }): VNode {
  const { kind, name, base, text, reload } = props;
  const drafts = useContext(DraftsContext);
  const revealed = useRevealed();
  const [checked, setChecked] = useState<{ text: string; round: number } | undefined>(undefined);
  const next = useMemo(() => checked && applyEdit(base, checked.text), [base, checked]);
  const link = linkToAction('edit', kind, name);
  // What is typed while a save is under way is not part of it, and stays a draft.
  const latest = useRef(text);
  latest.current = text;
  const isChanged = drafts.all.has(link);

  const change = (typed: string): void =>
    drafts.set(link, typed === editableText(base) ? undefined : { kind, name, base, text: typed });
  const check = (event?: Event): void => {
    event?.preventDefault();
    setChecked({ text, round: (checked?.round ?? 0) + 1 });
  };
  const discard = (): void => {
    if (!confirm('Discard what you typed?')) return;
    drafts.set(link, undefined);
    setChecked(undefined);
    reload();
  };
  const objection = (current: Current): VNode | undefined => {
    if (sameContent(current, base)) return undefined;
    const keepMine = (): void => {
      drafts.set(link, { kind, name, base: current, text });
      check();
      reload();
    };
    return <Overtaken base={base} current={current} keepMine={keepMine} />;
  };

  // The text area always holds the real text, so a stored value stays out of it until values are revealed.
  const isOpen = revealed || !base;
  const hasDots = text.split(DOTS).length > editableText(base).split(DOTS).length;
  return (
    <div class="halves scratch">
      <form class="card" onSubmit={check}>
        {isOpen ? <DocumentField text={text} change={change} focused /> : <Source text={text} />}
        {base && conversionsOf(base).map((conversion) => <Notice key={conversion} tone="warning" title={conversion} />)}
        <div class="controls">
          {isOpen ? (
            <button type="submit" class="primary">
              Check
            </button>
          ) : (
            <RevealButton label="Reveal values and edit" />
          )}
          {isChanged && (
            <button type="button" onClick={discard}>
              Discard my changes
            </button>
          )}
        </div>
      </form>
      <div class="stack">
        {hasDots ? (
          <Notice tone="error" title="The text holds the dots of a hidden value">
            <p>It seems to be copied from a page whose values were hidden. Put the real value in place of the dots.</p>
          </Notice>
        ) : checked ? (
          <Review
            key={checked.round}
            kind={kind}
            name={name}
            next={next}
            verb={base ? ['Save', 'Saved'] : ['Create', 'Created']}
            outdated={checked.text !== text}
            objection={objection}
            onSaved={() => latest.current === checked.text && drafts.set(link, undefined)}
          />
        ) : (
          <Empty title={base ? 'Edit the document, and check it' : `Write the new ${kind}'s document, and check it`}>
            You will see its errors and the hosts that it changes, before anything is saved.
          </Empty>
        )}
      </div>
    </div>
  );
}

function Overtaken(props: { base: Content | undefined; current: Current; keepMine(): void }): VNode {
  const { base, current, keepMine } = props;
  const verb = !base ? 'created' : current ? 'changed' : 'deleted';
  return (
    <>
      <div role="alert">
        <Notice tone="error" title={`Someone else ${verb} this document first`}>
          <p>Nothing was saved, and your text is as you left it. This is what they did:</p>
        </Notice>
      </div>
      <Difference before={base?.text} after={current?.text} />
      <p>Copy what you want to keep of their change into your text. Saving yours replaces theirs whole.</p>
      <div class="controls">
        <button type="button" onClick={keepMine}>
          Check my text against their version
        </button>
      </div>
    </>
  );
}
