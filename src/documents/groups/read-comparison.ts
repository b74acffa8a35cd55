import { matchesGlob } from '../../base/text/glob.js';
import { nearest } from '../../base/text/nearest.js';
import { quoted } from '../../base/text/one-line.js';
import { isSiteName, isTrustedOid, PUPPET_OIDS } from '../oids.js';
import { kindOf, nameIn, Refusal, type YamlNode } from '../yaml/node.js';
import type { Report } from '../yaml/report.js';
import { compilePattern, literalsOf } from './pattern.js';
import type { Comparison } from './rule.js';

type Test = Pick<Comparison, 'accepts' | 'literals' | 'steps'>;

interface Subject extends Pick<Comparison, 'source' | 'path' | 'text'> {
  /** The part of the name that is compared, when that is not all of it. */
  readonly part?: (name: string) => string;
}

const ORDERINGS: Readonly<Record<string, (one: number, other: number) => boolean>> = {
  '>': (one, other) => one > other,
  '>=': (one, other) => one >= other,
  '<': (one, other) => one < other,
  '<=': (one, other) => one <= other,
};

export const COMPARISON_OPERATORS: readonly string[] = ['=', '~', ...Object.keys(ORDERINGS)];

/** Puppet derives these from the certname, so they need no certificate. */
const NAME_PARTS: ReadonlyMap<string, (name: string) => string> = new Map([
  ['certname', (name: string): string => name],
  ['hostname', (name: string): string => name.replace(/\..*/, '')],
  ['domain', (name: string): string => name.replace(/^[^.]*\.?/, '')],
]);

const GLOB = /^[\w*?][\w*?.@+=:~-]*$/;
const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

export function readGlob(node: YamlNode): Comparison {
  const glob = node.value === null || typeof node.value === 'boolean' ? undefined : nameIn(node)?.toLowerCase();
  if (glob === undefined || !GLOB.test(glob)) {
    const message = `${glob === undefined ? `a value that is ${kindOf(node)}` : quoted(glob)} is not a glob or a rule`;
    const fix = 'write a certname with * and ? as wildcards, a list of those, or a rule such as ["~", name, "^web"]';
    throw new Refusal({ message, mend: fix }, node.at);
  }
  const accepts = (name: unknown): boolean => matchesGlob(glob, `${name}`);
  const literals = glob.split(/[*?]/).filter(Boolean);
  return { op: 'compare', source: 'name', path: [], accepts, literals, glob, text: `name like ${quoted(glob, 255)}` };
}

export function readComparison(operator: string, path: YamlNode, value: YamlNode, report: Report): Comparison {
  const { part, ...subject } = readSubject(path, report);
  const written = value.value === null ? undefined : nameIn(value);
  if (written === undefined) {
    const fix = 'write one value in quotes, and join several comparisons with "or"';
    throw new Refusal({ message: `the value to compare with is ${kindOf(value)}`, mend: fix }, value.at);
  }
  const onName = subject.source === 'name';
  const isBoolean = typeof value.value === 'boolean' && /^(?:true|false)$/i.test(written);
  const operand = isBoolean || (onName && operator === '=') ? written.toLowerCase() : written;
  const test = readTest(operator, operand, value.at);
  if (onName && test.literals.some((literal) => /[A-Z]/.test(literal))) {
    const remark = { message: 'the pattern has capitals, which no certname has', mend: 'write it in lower case' };
    report.warn(remark, value.at, ['match']);
  }
  return {
    op: 'compare',
    ...subject,
    accepts: part ? (name) => test.accepts(part(`${name}`)) : test.accepts,
    literals: onName ? test.literals : [],
    glob: onName && !part && operator === '=' && !/[*?]/.test(operand) ? operand : undefined,
    steps: test.steps,
    text: `${subject.text} ${operator} ${operator === '~' ? `/${operand}/` : quoted(operand, 255)}`,
  };
}

function readTest(operator: string, operand: string, at: number): Test {
  if (operator === '~') {
    const pattern = compilePattern(operand);
    if ('mend' in pattern) throw new Refusal(pattern, at);
    return {
      accepts: (value) => pattern.test(`${value}`),
      literals: literalsOf(operand),
      steps: pattern.programSize(),
    };
  }
  const number = numberIn(operand);
  const ordering = ORDERINGS[operator];
  if (!ordering) {
    const accepts: Test['accepts'] = (value) => (typeof value === 'number' ? value === number : `${value}` === operand);
    return { accepts, literals: operand === '' ? [] : [operand] };
  }
  return {
    accepts: (value) => ordering(typeof value === 'number' ? value : numberIn(`${value}`), number),
    literals: [],
  };
}

/** NaN, which makes every comparison false, for text that is no number. */
export function numberIn(text: string): number {
  return NUMBER.test(text) ? Number(text) : Number.NaN;
}

function readSubject(node: YamlNode, report: Report): Subject {
  if (nameIn(node) === 'name') return { source: 'name', path: [], text: 'name' };
  const steps = node.items?.map((item) => nameIn(item) ?? '') ?? [];
  const [root, ...path] = steps;
  const [field = '', ...below] = path;
  if (path.length === 0 || steps.includes('') || (root !== 'fact' && root !== 'trusted')) {
    const fix = 'write name, [fact, os, family] or [trusted, extensions, pp_role]';
    throw new Refusal({ message: 'the comparison does not say what it reads', mend: fix }, node.at);
  }
  const text = [root === 'fact' ? 'facts' : root, ...path].join('.');
  if (root === 'fact') {
    if (field === 'trusted') {
      const message = 'a fact named "trusted" is whatever the agent sent';
      report.warn({ message, mend: 'start the path with trusted to read the certificate' }, node.at, ['match']);
    } else if (field.includes('.')) {
      const fix = 'give each step its own item, as in [fact, os, family]';
      report.warn({ message: `${quoted(field)} is read as one fact's whole name`, mend: fix }, node.at, ['match']);
    }
    return { source: 'facts', path, text };
  }
  const part = NAME_PARTS.get(field);
  if (part && below.length === 0) return { source: 'name', path: [], text, part };
  if (field === 'authenticated' && below.length === 0) return { source: 'certificate', path, text };
  if (field === 'external' && below.length > 0) return { source: 'certificate', path, text };
  if (field === 'extensions' && below.length === 1) {
    return { source: 'certificate', path: [field, extensionKey(below[0] ?? '', node, report)], text };
  }
  const meant = nearest(field, [...NAME_PARTS.keys(), 'extensions', 'external', 'authenticated']);
  const choices = 'certname, hostname, domain, authenticated, extensions and one name, or external and a path';
  const fix = meant && meant !== field ? `write "${meant}"` : `follow trusted with ${choices}`;
  throw new Refusal({ message: `rules cannot read ${quoted(text)}`, mend: fix }, node.at);
}

/** An extension that has one of Puppet's short names is known by that alone. */
function extensionKey(written: string, node: YamlNode, report: Report): string {
  const shortNames = [...PUPPET_OIDS.values()];
  if (!isSiteName(written) && !isTrustedOid(written) && !shortNames.includes(written)) {
    const meant = nearest(written, shortNames);
    const message = `${quoted(written)} is not one of Puppet's extensions, and no certificate will seem to have it`;
    report.warn({ message, mend: meant ? `write "${meant}"` : 'write its OID' }, node.at, ['match']);
  }
  return PUPPET_OIDS.get(written) ?? written;
}
