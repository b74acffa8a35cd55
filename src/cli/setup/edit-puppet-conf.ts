import { lineEndingOf } from './marked-block.js';

/** One line with its ending. A section's header belongs to that section. */
interface Line {
  readonly text: string;
  readonly section: string;
  readonly name?: string | undefined;
  readonly value?: string | undefined;
}

/** Sets each under [server], which beats [master] and [main]. Every other line stays as it is. */
export function setServerSettings(text: string, settings: Readonly<Record<string, string>>): string {
  const ending = lineEndingOf(text);
  return Object.entries(settings).reduce((edited, [name, value]) => {
    const lines = linesOf(edited);
    const texts = lines.map((line) => line.text);
    const last = lines.findLastIndex((line) => line.section === 'server' && !/^\s*(#|$)/.test(line.text));
    const own = lines.findIndex((line) => line.section === 'server' && line.name === name);
    const model = lines[own] ?? lines[last];
    const setting = `${model?.name ? /^\s*/.exec(model.text)?.[0] : ''}${name} = ${value}${ending}`;
    if (own >= 0) return texts.with(own, setting).join('');
    const cut = last >= 0 ? last + 1 : texts.length;
    const head = texts.slice(0, cut).join('');
    const header = last >= 0 ? '' : `[server]${ending}`;
    return head.replace(/(?<=[^\r\n])$/, ending) + header + setting + texts.slice(cut).join('');
  }, text);
}

/** Puts back the lines that `original` had for the settings that still lead to puppet-enc, and keeps all other edits. */
export function restoreServerSettings(text: string, original: string, shim: string): string {
  const [lines, earlier] = [linesOf(text), linesOf(original)];
  const runsShim = ({ value }: Line): boolean => value?.startsWith(shim) === true;
  const command = firstLine(lines, 'server', 'external_nodes');
  const hasOtherEnc = command !== undefined && !runsShim(command);
  const isOurs = (line: Line): boolean =>
    line.name === 'node_terminus'
      ? line.value === 'puppet_enc' || (line.section === 'server' && line.value === 'exec' && !hasOtherEnc)
      : runsShim(line);
  const restored = lines.flatMap((line) => {
    if (!isOurs(line) || line !== firstLine(lines, line.section, line.name)) return line;
    const before = firstLine(earlier, line.section, line.name);
    return before ? { ...before, text: before.text.replace(/(?<=[^\r\n])$/, lineEndingOf(text)) } : [];
  });
  const keepsSection = [...earlier, ...restored.filter(({ name }) => name)].some(({ section }) => section === 'server');
  return restored.flatMap((line) => (keepsSection || line.text.trim() !== '[server]' ? line.text : [])).join('');
}

/** Of several lines that set one name in one section, Puppet takes the first. */
function firstLine(lines: readonly Line[], section: string, name: string | undefined): Line | undefined {
  return lines.find((line) => line.section === section && line.name === name);
}

function linesOf(text: string): Line[] {
  let section = 'main';
  return (text.match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? []).map((line) => {
    const [, header, name, value] = /^(?:\[(\w+)\]|(\w+)\s*=\s*["']?(.*?)["']?)$/s.exec(line.trim()) ?? [];
    section = header ?? section;
    return { text: line, section, name, value };
  });
}
