import { shellWord } from '../../base/text/shell-word.js';

const ASSIGNMENT = /^\s*([A-Za-z_]\w*)\s*=(.*)$/s;
const QUOTED_OR_ESCAPED = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)/g;

export type Variables = Readonly<Record<string, string>>;

/** The variables of a systemd `EnvironmentFile`. An empty one counts as unset, as it does for the service. */
export function readVariables(text: string): Variables {
  const pairs = text.split(/\r?\n/).flatMap((line) => {
    const [, name, value = ''] = ASSIGNMENT.exec(line) ?? [];
    return name === undefined ? [] : [[name, unquote(value.trim())] as const];
  });
  return Object.fromEntries([...new Map(pairs)].filter(([, value]) => value !== ''));
}

/** Changes only the lines that must differ. Both systemd and a shell can read what is written. */
export function withVariables(text: string, wanted: Variables): string {
  const current = readVariables(text);
  const changed = Object.keys({ ...current, ...wanted }).filter((name) => current[name] !== wanted[name]);
  if (changed.length === 0) return text;
  const kept = text.split(/(?<=\n)/).filter((line) => !changed.includes(ASSIGNMENT.exec(line)?.[1] ?? ''));
  const added = changed.flatMap((name) => (wanted[name] === undefined ? [] : `${name}=${shellWord(wanted[name])}\n`));
  return kept.join('').replace(/(?<=[^\n])$/, '\n') + added.join('');
}

function unquote(value: string): string {
  return value.replace(
    QUOTED_OR_ESCAPED,
    (_all, single?: string, double?: string, escaped?: string) =>
      single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped ?? '',
  );
}
