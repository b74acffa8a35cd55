import { Fragment, type VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { lineHunks, splitLines } from '../../base/text/line-difference.js';
import { maskLines } from '../../documents/mask.js';
import { amount } from '../format.js';
import { LineText } from './source.js';

const FIRST_LINES = 30;
const SIGNS = { ' ': ['', ''], '-': ['error', 'removed: '], '+': ['good', 'added: '] } as const;

/** The lines that differ. Each side is masked whole, since what a line holds depends on the lines above it. */
export function Difference({
  before = '',
  after = '',
}: {
  before?: string | undefined;
  after?: string | undefined;
}): VNode {
  const [whole, setWhole] = useState(false);
  const rows = useMemo(() => {
    const [old, next] = [sideOf(before), sideOf(after)];
    return lineHunks(old.lines, next.lines).flatMap((hunk, order) =>
      hunk.map(({ sign, index }, at) => {
        const { lines, masked } = sign === '-' ? old : next;
        return { sign, index, text: lines[index], masked: masked[index], follows: order > 0 && at === 0 };
      }),
    );
  }, [before, after]);
  if (rows.length === 0) {
    return <p class="muted">No line differs, apart from any line endings or encoding.</p>;
  }
  return (
    <div class="source difference">
      {(whole ? rows : rows.slice(0, FIRST_LINES)).map(({ sign, index, text, masked, follows }) => (
        <Fragment key={sign + index}>
          {follows && <div class="gap" />}
          <div class={`line ${SIGNS[sign][0]}`} data-line={`${index + 1} ${sign === '-' ? '−' : sign}`}>
            <span class="unseen">{SIGNS[sign][1]}</span>
            <LineText text={text} masked={masked} />
          </div>
        </Fragment>
      ))}
      {!whole && rows.length > FIRST_LINES && (
        <button type="button" onClick={() => setWhole(true)}>
          Show all {amount(rows.length, 'line')}
        </button>
      )}
    </div>
  );
}

function sideOf(text: string): { lines: string[]; masked: ReturnType<typeof maskLines> } {
  const lines = splitLines(text);
  return { lines, masked: maskLines(lines) };
}
