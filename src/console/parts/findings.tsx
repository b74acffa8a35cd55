import type { VNode } from 'preact';
import { oneLine } from '../../base/text/one-line.js';
import type { Origin, PlacedFinding } from '../../documents/groups/shapes.js';
import { quotesValue } from '../../documents/mask.js';
import { sentence } from '../format.js';
import { linkToDocument } from '../route.js';
import type { Tone } from './layout.js';
import { useRevealed } from './reveal.js';
import { Notice } from './states.js';

const WITHHELD = 'Puppet will not read this value as it is written; reveal values to see how to fix it';

export function FindingText({ finding: { path, message, mend } }: { finding: PlacedFinding }): VNode {
  const withheld = !useRevealed() && quotesValue(message);
  return (
    <>
      {path && <code>{oneLine(path)}:</code>} {sentence(withheld ? WITHHELD : `${message}; ${mend}`)}
    </>
  );
}

export type Place = Pick<Origin, 'kind' | 'name'> & { readonly line?: number };

/** Where something is written, as a link to that line. A pasted document has no page to link to. */
export function PlaceLink({ place, pasted }: { place: Place; pasted?: Place | undefined }): VNode {
  const { kind, name, line } = place;
  const suffix = line === undefined ? '' : `, line\u00a0${line}`;
  if (kind === pasted?.kind && name.toLowerCase() === pasted.name) return <span>pasted text{suffix}</span>;
  return (
    <a href={linkToDocument(kind, name, line)}>{(kind === 'host' ? 'this host' : `group ${oneLine(name)}`) + suffix}</a>
  );
}

interface Props {
  readonly tone: Tone;
  readonly title: string;
  readonly findings: readonly PlacedFinding[];
  readonly pasted?: Place;
}

/** Nothing when there are none. */
export function Findings({ tone, title, findings, pasted }: Props): VNode | null {
  if (findings.length === 0) return null;
  return (
    <Notice tone={tone} title={title}>
      <ul>
        {findings.map((finding) => (
          <li key={finding}>
            <FindingText finding={finding} /> (<PlaceLink place={finding} pasted={pasted} />)
          </li>
        ))}
      </ul>
    </Notice>
  );
}

export function Notes({ notes }: { notes: readonly string[] }): VNode | null {
  if (notes.length === 0) return null;
  return (
    <Notice tone="notice" title="Note">
      {notes.map((note) => (
        <p key={note}>{sentence(note)}</p>
      ))}
    </Notice>
  );
}
