import { readHocon } from './hocon.js';

const BEGIN = '# Added by `puppet-enc setup`, down to the line that says so.';
const END = '# End of what `puppet-enc setup` added.';

/** Adds members to a HOCON file, between two comments by which they can be found again. */
export function addBlock(path: string, text: string, block: string): string {
  const { end } = readHocon(path, text);
  const added = `\n${BEGIN}\n${block}${END}\n`.replaceAll('\n', lineEndingOf(text));
  return text.slice(0, end) + added + text.slice(end);
}

/** Takes out each block. Undefined when only one of a block's two comments is left. */
export function removeBlocks(text: string): string | undefined {
  const literal = (line: string): string => `[ \\t]*${line.replaceAll('.', '\\.')}[ \\t]*`;
  const block = new RegExp(`(\\r?\\n)?${literal(BEGIN)}[\\s\\S]*?${literal(END)}(?:\\r?\\n)?`, 'g');
  const rest = text.replace(block, (found, lineEnd: string | undefined, at: number) => {
    // The line break before a block goes with it, unless that would join two lines.
    const joins = at > 0 && text[at - 1] !== '\n' && /^[^}]/.test(text.slice(at + found.length));
    return joins ? (lineEnd ?? '') : '';
  });
  return rest.includes(BEGIN) || rest.includes(END) ? undefined : rest;
}

export function lineEndingOf(text: string): string {
  return text.includes('\r\n') ? '\r\n' : '\n';
}
