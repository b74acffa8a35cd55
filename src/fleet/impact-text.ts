import { counted } from '../base/text/counted.js';
import { oneLine } from '../base/text/one-line.js';
import type { Change } from '../documents/groups/shapes.js';
import type { Impact } from './shapes.js';

const NAMES_A_LINE = 4;

/** A dry run for people. Nodes that would change alike are shown together. */
export function describeImpact(impact: Impact, showValues = true): string {
  return `${describeNodes(impact, showValues)}${summariseImpact(impact)}\n`;
}

export function describeNodes({ hosts }: Impact, showValues: boolean): string {
  const alike = new Map<string, string[]>();
  for (const { certname, before, after, reason, changes } of hosts) {
    const outcome = before === after ? [] : [`${before} -> ${after}${reason ? `: ${reason}` : ''}`];
    const text = [...outcome, ...changes.map((change) => describeChange(change, showValues))]
      .map((line) => `  ${oneLine(line)}\n`)
      .join('');
    const names = alike.get(text) ?? [];
    names.push(oneLine(certname));
    alike.set(text, names);
  }
  const blocks = [...alike].map(([text, names]) => {
    const heading = names.map((name, at) => name + ((at + 1) % NAMES_A_LINE === 0 ? '\n' : ' ')).join('');
    return `${heading.trimEnd()}\n${text}\n`;
  });
  return blocks.join('');
}

export function summariseImpact({ changed, failing, uncertain, hosts }: Impact): string {
  const fails = failing > 0 ? `, of which ${failing} would no longer be classified` : '';
  const more = uncertain ? `; ${uncertain} more may, by facts or certificates that are unknown here` : '';
  const cut = hosts.length < changed ? `; --limit shows more than these ${hosts.length}` : '';
  return `${counted(changed, 'host')} would change${fails}${more}${cut}`;
}

/** An environment and an order of classes are only names. Any other value may be a secret. */
export function holdsValue({ path }: Change): boolean {
  return path.length > 1;
}

function describeChange(change: Change, showValues: boolean): string {
  const { path, before, after } = change;
  const name = path.join('.') === 'classes' ? 'the order of classes' : path.join('.');
  const sign = before && after ? '~' : before ? '-' : '+';
  if (!showValues && holdsValue(change)) return `${sign} ${name}`;
  return `${sign} ${name}: ${[before, after].flatMap((shown) => shown?.text ?? []).join(' -> ')}`;
}
