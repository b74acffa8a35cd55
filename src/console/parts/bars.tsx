import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Tally } from '../../fleet/problems/shapes.js';
import { number } from '../format.js';

const FIRST_BARS = 8;

interface Props {
  readonly tally: Tally;
  /** The count that fills a bar. */
  readonly whole: number;
  link(name: string): string;
}

/** A bar chart that is also a list of links, so that it reads the same by keyboard and by screen reader. */
export function Bars({ tally: { top, distinct }, whole, link }: Props): VNode {
  const [all, setAll] = useState(false);
  return (
    <>
      <ol class="bars">
        {(all ? top : top.slice(0, FIRST_BARS)).map(({ name, hosts }) => (
          <li key={name}>
            <a href={link(name)}>
              <span class={name ? undefined : 'muted'}>{name || 'not set'}</span>
              <svg aria-hidden="true">
                <rect width={`${Math.max(1, (100 * hosts) / whole)}%`} height="100%" rx="3" />
              </svg>
              <span class="figure">{number(hosts)}</span>
            </a>
          </li>
        ))}
      </ol>
      {top.length > FIRST_BARS && (
        <button type="button" onClick={() => setAll(!all)}>
          {all ? 'Show fewer' : `Show ${distinct > top.length ? 'the top' : 'all'} ${number(top.length)}`}
        </button>
      )}
    </>
  );
}
