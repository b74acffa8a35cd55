import { oneLine } from '../base/text/one-line.js';
import type { Terminal } from './command.js';

const REDRAW_MS = 200;
const CLEAR_LINE = '\r\x1b[K';

/** Runs work under a line such as "Writing: 120 of 900, 3 s". Only a terminal gets it, and it is gone afterwards. */
export async function withProgress<T>(
  { stderr, env }: Terminal,
  task: { readonly doing: string; readonly total?: number },
  work: (advance: (count?: number) => void) => Promise<T>,
): Promise<T> {
  if (!stderr.isTTY || env.TERM === 'dumb') return work(() => undefined);
  const began = performance.now();
  let done = 0;
  const draw = (): void => {
    const count = task.total === undefined ? (done > 0 ? `${done}, ` : '') : `${done} of ${task.total}, `;
    stderr.write(`${CLEAR_LINE}${oneLine(task.doing)}: ${count}${Math.floor((performance.now() - began) / 1000)} s`);
  };
  draw();
  const timer = setInterval(draw, REDRAW_MS);
  try {
    return await work((count = 1) => {
      done += count;
    });
  } finally {
    clearInterval(timer);
    stderr.write(CLEAR_LINE);
  }
}
