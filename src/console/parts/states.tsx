import type { ComponentChildren, VNode } from 'preact';
import { FAILURES, type Failure } from '../../base/failure.js';
import { sentence } from '../format.js';
import type { Loading } from '../session.js';
import type { Tone } from './layout.js';

export function Waiting(): VNode {
  return (
    <div class="waiting" role="status">
      <span class="spinner" /> Loading…
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children}
    </div>
  );
}

export function Notice({ tone, title, children }: { tone: Tone; title: string; children?: ComponentChildren }): VNode {
  return (
    <div class={`callout ${tone}`}>
      <strong>{title}</strong>
      {children}
    </div>
  );
}

export function Failed({ failure, retry }: { failure: Failure; retry(): void }): VNode {
  return (
    <div role="alert">
      <Notice tone="error" title={FAILURES[failure.kind].title}>
        <p>{sentence(failure.message)}</p>
        <button type="button" onClick={retry}>
          Try again
        </button>
      </Notice>
    </div>
  );
}

/** The loading and error states of every view. What was loaded before stays, dimmed, until the new reply comes. */
export function Loaded<Data>({
  from,
  children,
}: {
  from: Loading<Data>;
  children(data: Data): ComponentChildren;
}): VNode {
  const { data, failure, busy, reload } = from;
  if (failure) return <Failed failure={failure} retry={reload} />;
  if (data === undefined) return <Waiting />;
  return (
    <div class="stack" aria-busy={busy}>
      {children(data)}
    </div>
  );
}
