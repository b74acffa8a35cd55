import { quoted } from '../base/text/one-line.js';
import type { Draft } from './document.js';
import { nameCharacter } from './yaml/look-alikes.js';
import type { Remark, YamlNode } from './yaml/node.js';

/** A field's node, unless it is missing, null or false: Puppet treats the three alike. */
export function presentField({ fields, report }: Draft, name: string): YamlNode | undefined {
  const entry = fields.get(name);
  if (entry?.node.value === false) {
    const remark = {
      message: 'the value is read as false, which counts as no value',
      mend: 'remove the key, or put a name in quotes',
    };
    report.warn(remark, entry.key.at, [name]);
    return undefined;
  }
  if (entry?.node.value === null && entry.node.text === '' && (name === 'classes' || name === 'environment')) {
    const fix = 'give it one or remove the key; if a template made this, a variable was empty';
    report.warn({ message: 'the key has no value', mend: fix }, entry.key.at, [name]);
  }
  return entry?.node.value === null ? undefined : entry?.node;
}

/** Why some text is not a name, allowing for the two ways in which a template goes wrong. */
export function explainBadName(written: string, what: string, fix: string): Remark {
  if (written === '') {
    return {
      message: `${what} is missing`,
      mend: 'write it or remove the entry; if a template made this, a variable was empty',
    };
  }
  const message = `${quoted(written)} is not ${what}`;
  const odd = nameCharacter(written, written.search(/[^ -~\n\t]/));
  if (odd) return { message: `${message}: it holds ${odd.message}`, mend: odd.mend };
  return { message, mend: /[$%#]\{|\{\{|<%/.test(written) ? 'fill in the template before storing the document' : fix };
}
