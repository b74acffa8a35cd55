import { counted } from '../base/text/counted.js';
import { oneLine } from '../base/text/one-line.js';
import type { Change } from '../documents/groups/shapes.js';
import type { Impact } from './shapes.js';

const NAMES_A_LINE = 4;

/** A dry run for people. Nodes that would change alike are shown together. */
export function describeImpact({ changed, failing, hosts }: Impact): string {
  const alike = new Map<string, string[]>();
  for (const { certname, before, after, reason, changes } of hosts) {
    const outcome = before === after ? [] : [`${before} -> ${after}${reason ? `: ${reason}` : ''}`];
    const text = [...outcome, ...changes.map(describeChange)].map((line) => `  ${oneLine(line)}\n`).join('');
    const names = alike.get(text) ?? [];
    names.push(oneLine(certname));
    alike.set(text, names);
  }
  const blocks = [...alike].map(([text, names]) => {
    const heading = names.map((name, at) => name + ((at + 1) % NAMES_A_LINE === 0 ? '\n' : ' ')).join('');
    return `${heading.trimEnd()}\n${text}\n`;
  });
  const fails = failing > 0 ? `, of which ${failing} would no longer be classified` : '';
  const cut = hosts.length < changed ? `; --limit shows more than these ${hosts.length}` : '';
  return `${blocks.join('')}${counted(changed, 'host')} would change${fails}${cut}\n`;
}

function describeChange({ path, before, after }: Change): string {
  const name = path.join('.') === 'classes' ? 'the order of classes' : path.join('.');
  if (before && after) return `~ ${name}: ${before.text} -> ${after.text}`;
  return before ? `- ${name}: ${before.text}` : `+ ${name}: ${after?.text}`;
}
