import fc from 'fast-check';
import t from 'tap';
import { lineHunks, splitLines } from '../../../src/base/text/line-difference.js';

const shown = (before, after) =>
  lineHunks(before, after).map((hunk) => hunk.map(({ sign, index }) => sign + (sign === '-' ? before : after)[index]));

t.test('line endings and a last line break make no lines of their own', async (t) => {
  for (const text of ['a\nb\n', 'a\r\nb\r\n', 'a\rb\r', 'a\nb']) t.strictSame(splitLines(text), ['a', 'b']);
  t.strictSame(splitLines(''), []);
});

t.test('changes that are far apart are separate runs, each with three lines around it', async (t) => {
  t.strictSame(shown([...'abcdefghijklm'], [...'aBcdefghijkl']), [
    [' a', '-b', '+B', ' c', ' d', ' e'],
    [' j', ' k', ' l', '-m'],
  ]);
});

t.test('texts that differ in thousands of lines are shown as replaced', async (t) => {
  const lines = (mark) => Array.from({ length: 3000 }, (_, n) => mark + n);
  t.strictSame(shown(lines('a'), lines('b')), [[...lines('-a'), ...lines('+b')]]);
});

t.test('what is neither removed nor added is the same in both texts', async (t) => {
  const text = fc.array(fc.constantFrom(...'abcd'), { maxLength: 30 });
  const holds = (before, after) => {
    const lines = lineHunks(before, after).flat();
    const without = (all, mark) => all.filter((_, n) => !lines.some(({ sign, index }) => sign === mark && index === n));
    return without(before, '-').join() === without(after, '+').join();
  };
  t.doesNotThrow(() => fc.assert(fc.property(text, text, holds), { seed: 17 }));
});
