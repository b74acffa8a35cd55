import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId } from 'preact/hooks';
import { oneLine } from '../../base/text/one-line.js';
import { linesOf } from '../../documents/groups/explanation-text.js';
import type { Severity } from '../../fleet/problems/kinds.js';
import { amount, number } from '../format.js';
import { linkToDocument } from '../route.js';

export type Tone = Severity | 'good' | 'plain';

interface Titled {
  readonly title: string;
  /** Shown beside the title. */
  readonly aside?: ComponentChildren;
  readonly children?: ComponentChildren;
}

/** A view's heading and its controls. It names the tab too, and takes the focus after a move between views. */
export function Heading({ title, aside, children }: Titled): VNode {
  useEffect(() => {
    document.title = `${oneLine(title)} · puppet-enc`;
  }, [title]);
  return (
    <div class="heading">
      <h1 tabIndex={-1}>{oneLine(title)}</h1>
      {aside}
      <div class="controls">{children}</div>
    </div>
  );
}

export function Card({ title, aside, children }: Titled): VNode {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <header>
        <h2 id={id}>{title}</h2>
        {aside && <span class="aside">{aside}</span>}
      </header>
      {children}
    </section>
  );
}

/** A host's or a group's description, with its line breaks. */
export function Description({ text }: { text: string | undefined }): VNode | null {
  if (text === undefined) return null;
  return <p class="description">{linesOf(text).map(oneLine).join('\n')}</p>;
}

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** Labelled values. Those with no value are left out. */
export function Facts({ facts }: { facts: Readonly<Record<string, ComponentChildren>> }): VNode {
  const known = Object.entries(facts).filter(([, value]) => value !== undefined && value !== false && value !== '');
  return (
    <dl class="facts">
      {known.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** Links to hosts or groups, and how many more there are. */
export function Names(props: { kind: 'host' | 'group'; names: readonly string[]; of?: number }): VNode {
  const { kind, names, of = names.length } = props;
  return (
    <span class="names">
      {names.map((name) => (
        <a key={name} href={linkToDocument(kind, name)}>
          {oneLine(name)}
        </a>
      ))}
      {of > names.length && <span class="muted">and {number(of - names.length)} more</span>}
    </span>
  );
}

interface PagerProps {
  readonly page: number;
  readonly size: number;
  readonly total: number;
  readonly noun: string;
  link(page: number | undefined): string;
}

export function Pager({ page, size, total, noun, link }: PagerProps): VNode {
  const last = Math.max(1, Math.ceil(total / size));
  const range =
    last > 1 && page <= last ? `${number((page - 1) * size + 1)}–${number(Math.min(total, page * size))} of ` : '';
  // A link with no page to go to stays in place, so that the keyboard's focus is not lost at either end.
  const step = (label: string, to: number): VNode => (
    <a class="button" href={link(to > 1 ? to : undefined)} aria-disabled={to === page}>
      {label}
    </a>
  );
  return (
    <div class="pager">
      <span role="status">{range + amount(total, noun)}</span>
      {(last > 1 || page > 1) && (
        <nav aria-label="Pages">
          {step('Previous', Math.max(1, Math.min(last, page - 1)))}
          {step('Next', Math.min(last, page + 1))}
        </nav>
      )}
    </div>
  );
}
