import type { Draft } from './document.js';
import { kindOf } from './yaml/node.js';

/** Text for people. Puppet never sees it, so one of the wrong kind is no reason to fail a run. */
export function readDescription({ fields, report }: Draft): { readonly description: string } | undefined {
  const node = fields.get('description')?.node;
  if (!node || node.value === null) return undefined;
  if (typeof node.value === 'string') return node.value.trim() === '' ? undefined : { description: node.value };
  const remark = {
    message: `the value of "description" is ${kindOf(node)}, not text, and has no effect`,
    mend: 'write text in quotes',
  };
  report.warn(remark, node.at, ['description']);
  return undefined;
}
