import { Fragment, type VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { oneLine } from '../../base/text/one-line.js';
import type { PlacedFinding } from '../../documents/groups/shapes.js';
import { type MaskedLine, maskLines } from '../../documents/mask.js';
import { amount } from '../format.js';
import { FindingText } from './findings.js';
import { Dots, useRevealed } from './reveal.js';

const FIRST_LINES = 300;
const CONTEXT_LINES = 2;

interface Props {
  readonly text: string;
  readonly errors?: readonly PlacedFinding[];
  readonly warnings?: readonly PlacedFinding[];
  /** A line to point at and scroll to. */
  readonly pointed?: number | undefined;
  /** Shows only the lines around the findings. */
  readonly excerpt?: boolean;
}

/** YAML with line numbers, and each finding under its line. */
export function Source({ text, errors = [], warnings = [], pointed, excerpt = false }: Props): VNode {
  const [whole, setWhole] = useState(false);
  const lines = useMemo(() => text.replace(/\r?\n$/, '').split(/\r\n|\r|\n/), [text]);
  const masked = useMemo(() => maskLines(lines), [lines]);
  const target = useRef<HTMLDivElement>(null);
  useEffect(() => {
    target.current?.scrollIntoView({ block: 'center' });
  }, [pointed]);

  const marks = [
    ...errors.map((finding) => ({ finding, tone: 'error' })),
    ...warnings.map((finding) => ({ finding, tone: 'warning' })),
  ].map((mark) => ({ ...mark, line: Math.min(mark.finding.line ?? 0, lines.length) }));
  const anchors = [...marks.map(({ line }) => line), ...(pointed ? [pointed] : [])];
  const isShown = (line: number): boolean =>
    whole || (!excerpt && line <= FIRST_LINES) || anchors.some((at) => Math.abs(at - line) <= CONTEXT_LINES);
  const shown = lines.map((_, index) => index + 1).filter(isShown);
  const remarksOn = (line: number): VNode[] =>
    marks
      .filter((mark) => mark.line === line)
      .map(({ finding, tone }) => (
        <p key={finding} class={`remark ${tone}`}>
          <span class="unseen">{tone}: </span>
          <FindingText finding={finding} />
        </p>
      ));

  return (
    <div class="source">
      {remarksOn(0)}
      {shown.map((line, index) => {
        const tone = marks.find((mark) => mark.line === line)?.tone ?? (line === pointed ? 'notice' : '');
        return (
          <Fragment key={line}>
            {index > 0 && shown[index - 1] !== line - 1 && <div class="gap" />}
            <div class={`line ${tone}`} data-line={line} ref={line === pointed ? target : undefined}>
              <LineText text={lines[line - 1]} masked={masked[line - 1]} />
            </div>
            {remarksOn(line)}
          </Fragment>
        );
      })}
      {!excerpt && shown.length < lines.length && (
        <button type="button" onClick={() => setWhole(true)}>
          Show all {amount(lines.length, 'line')}
        </button>
      )}
    </div>
  );
}

/** One line of a document, or until values are revealed, its outline. */
export function LineText({ text = '', masked }: { text: string | undefined; masked: MaskedLine | undefined }): VNode {
  const revealed = useRevealed();
  return (
    <code>
      {(revealed ? text : (masked?.shown ?? '')).replace(/[^\t]+/g, oneLine)}
      {masked?.hides && !revealed && <Dots />}
    </code>
  );
}
