import { quoted } from '../../base/text/one-line.js';
import { nameIn, Refusal, type YamlNode } from '../yaml/node.js';
import type { Report } from '../yaml/report.js';
import { COMPARISON_OPERATORS, numberIn, readComparison, readGlob } from './read-comparison.js';
import type { Rule } from './rule.js';

/** Compiling regular expressions delays lookups, so their total size in one rule is limited. */
const MAX_RULE_STEPS = 20_000;
const OPERATORS: readonly string[] = ['and', 'or', 'not', ...COMPARISON_OPERATORS];

const LIST_CONTAINS =
  'to find a value in a list, compare its items by index, as in [or, ["=", [fact, roles, 0], web], ["=", [fact, roles, 1], web]]';

/** What to write for the operators of Puppet Enterprise's API and console, PuppetDB and Foreman that are not ours. */
const FOREIGN_OPERATORS: ReadonlyMap<string, string> = new Map([
  ['<:', LIST_CONTAINS],
  ['!=', 'write [not, ["=", PATH, VALUE]]'],
  ['!~', 'write [not, ["~", PATH, VALUE]]'],
  ['==', 'write "="'],
  ['=~', 'write "~"'],
]);

/** A glob, a list of globs or a Puppet Enterprise rule; or undefined, with the reason in the report. */
export function readRule(node: YamlNode, report: Report): Rule | undefined {
  try {
    if (!node.items) return readGlob(node);
    const op = operatorOf(node);
    const isRule = OPERATORS.includes(op) || FOREIGN_OPERATORS.has(op) || node.items.some((item) => item.items);
    return isRule ? readCondition(node, report, { steps: 0 }) : { op: 'or', rules: node.items.map(readGlob) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    report.error(error.remark, error.at, ['match']);
    return undefined;
  }
}

/** By its text, since YAML takes a bare ~ for null. */
function operatorOf({ items: [first] = [] }: YamlNode): string {
  return (first && nameIn(first)?.toLowerCase()) ?? '';
}

function readCondition(node: YamlNode, report: Report, spent: { steps: number }): Rule {
  const op = operatorOf(node);
  const operands = node.items?.slice(1) ?? [];
  const [first, second] = operands;
  if (!OPERATORS.includes(op)) {
    const message =
      op === '' ? 'a condition must be a list that starts with an operator' : `${quoted(op)} is not an operator`;
    const fix = FOREIGN_OPERATORS.get(op) ?? `start it with one of ${OPERATORS.join(' ')}, in quotes`;
    throw new Refusal({ message, mend: fix }, node.at);
  }
  if (op === 'and' || op === 'or') {
    if (first) return { op, rules: operands.map((operand) => readCondition(operand, report, spent)) };
    throw new Refusal({ message: `"${op}" has no conditions`, mend: 'give it at least one' }, node.at);
  }
  if (op === 'not') {
    if (first && !second) return { op, rule: readCondition(first, report, spent) };
    throw new Refusal({ message: '"not" takes one condition', mend: 'join several with "and" or "or"' }, node.at);
  }
  if (!first || !second || operands.length > 2) {
    const fix = `write ["${op}", PATH, VALUE], and put a value with commas in quotes`;
    throw new Refusal({ message: `"${op}" takes a path and a value`, mend: fix }, node.at);
  }
  const comparison = readComparison(op, first, second, report);
  spent.steps += comparison.steps ?? 0;
  if (spent.steps > MAX_RULE_STEPS) {
    const message = `the rule's regular expressions have more than ${MAX_RULE_STEPS} steps in all`;
    throw new Refusal({ message, mend: 'use "=" for whole names, or list the group on its hosts' }, node.at);
  }
  if (/^[<>]/.test(op) && Number.isNaN(numberIn(nameIn(second) ?? ''))) {
    const remark = { message: `"${op}" is given no number, and is never true`, mend: 'give a number, or use "~"' };
    report.warn(remark, second.at, ['match']);
  }
  return comparison;
}
