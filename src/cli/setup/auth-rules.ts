import { readFileSync } from 'node:fs';
import { packagePath } from '../../base/files/package-path.js';
import { quoted } from '../../base/text/one-line.js';
import { type Hocon, type HoconFile, listAt, readHocon, renderHocon, textAt, valueAt } from './hocon.js';

export const EXAMPLE_RULES = packagePath('examples/puppetserver/auth-rules.conf');
/** What a request adds to a rule's path, at a guess, for trying a site's regular expressions. */
const SAMPLE_ENDINGS = ['', 'node.example.com', '/any'];

export interface AddedRules {
  /** HOCON, and empty when the file has every rule. */
  readonly text: string;
  /** Why the rules cannot be added without changing what other clients may do. */
  readonly obstacles: readonly string[];
}

/**
 * The example's rules that a site's auth.conf lacks. Only the first rule that matches a request applies, so each takes
 * over the clients of the site's rule that it hides, such as Foreman's proxy.
 */
export function missingRules(file: HoconFile): AddedRules {
  const site = listAt(file.root, 'authorization', 'rules').toSorted(inOrderOfMatching);
  const names = site.map(nameOf);
  const missing = listAt(
    readHocon(EXAMPLE_RULES, readFileSync(EXAMPLE_RULES, 'utf8')).root,
    'authorization',
    'rules',
  ).filter((rule) => !names.some((name) => name === nameOf(rule) || name.startsWith(`${nameOf(rule)} (`)));
  const obstacles = new Set(missing.length > 0 && file.includes ? ['it includes another file'] : []);
  const texts = missing.flatMap((rule) => {
    const methodsByHidden = new Map<Hocon | undefined, string[]>();
    for (const method of methodsOf(rule)) {
      const hidden = site.find((other) => reach(other, pathOf(rule), method) !== 'none');
      if (hidden && !canTakeOver(hidden, pathOf(rule), method)) {
        obstacles.add(`its rule ${quoted(nameOf(hidden))} also decides who may use ${pathOf(rule)}`);
      }
      methodsByHidden.set(hidden, [...(methodsByHidden.get(hidden) ?? []), method]);
    }
    const suffix = (methods: string[]): string => (methodsByHidden.size > 1 ? ` (${methods.join(', ')})` : '');
    return [...methodsByHidden].map(([hidden, methods]) =>
      render(rule, nameOf(rule) + suffix(methods), methods, hidden),
    );
  });
  return { text: texts.join(''), obstacles: [...obstacles] };
}

function render(rule: Hocon, name: string, methods: readonly string[], hidden: Hocon | undefined): string {
  const closed = listAt(hidden, 'deny').includes('*');
  const allow = [...listAt(rule, 'allow').slice(0, 1), ...(closed ? [] : listAt(hidden, 'allow'))];
  const deny = closed ? [] : listAt(hidden, 'deny');
  const clients =
    textAt(hidden, 'allow-unauthenticated') === 'true'
      ? ['allow-unauthenticated: true']
      : [`allow: ${renderHocon(allow)}`, ...(deny.length > 0 ? [`deny: ${renderHocon(deny)}`] : [])];
  const lines = [
    `name: ${renderHocon(name)}`,
    `match-request: { path: ${renderHocon(pathOf(rule))}, type: path, method: [${methods.join(', ')}] }`,
    ...clients,
    `sort-order: ${Math.min(orderOf(rule), hidden ? orderOf(hidden) - 1 : orderOf(rule))}`,
  ];
  return `authorization.rules += {\n${lines.map((line) => `    ${line}\n`).join('')}}\n`;
}

/** Whether a rule matches all, some or none of the requests with this method under a path. */
function reach(rule: Hocon, path: string, method: string): 'all' | 'some' | 'none' {
  const methods = methodsOf(rule);
  if (methods.length > 0 && !methods.includes(method)) return 'none';
  const own = pathOf(rule);
  const isRegex = textAt(rule, 'match-request', 'type') === 'regex';
  const covers = isRegex ? SAMPLE_ENDINGS.some((ending) => matches(own, path + ending)) : path.startsWith(own);
  if (covers) return valueAt(rule, 'match-request', 'query-params') === undefined ? 'all' : 'some';
  return own.includes(path) ? 'some' : 'none';
}

function matches(pattern: string, path: string): boolean {
  try {
    return new RegExp(pattern).test(path);
  } catch {
    return false;
  }
}

/** A `$1` or a `${name}` among a rule's clients would mean something else in another rule. */
function canTakeOver(hidden: Hocon, path: string, method: string): boolean {
  const clients = renderHocon([listAt(hidden, 'allow'), listAt(hidden, 'deny')]);
  return reach(hidden, path, method) === 'all' && orderOf(hidden) > 1 && !/\$[\d{]/.test(clients);
}

function inOrderOfMatching(one: Hocon, other: Hocon): number {
  return orderOf(one) - orderOf(other) || (nameOf(one) < nameOf(other) ? -1 : 1);
}

const nameOf = (rule: Hocon): string => textAt(rule, 'name') ?? '';
const pathOf = (rule: Hocon): string => textAt(rule, 'match-request', 'path') ?? '';
const orderOf = (rule: Hocon): number => Number(textAt(rule, 'sort-order'));
const methodsOf = (rule: Hocon): string[] =>
  listAt(rule, 'match-request', 'method').map((method) => String(method).toLowerCase());
