import type { Placed } from './formats.js';
import { type Attributes, membersOf, type State } from './resource.js';
import { Secrets } from './secrets.js';

const INDEX = /\[(?:\d+|"(?:[^"\\]|\\.)*")\]/g;

/**
 * Follows the secrets that have lost their mark, as in the `output` of a `terraform_data`, into the resources that
 * depend on their holder and into the outputs. It never goes the other way: an address that was written into a
 * sensitive file is still the machine's address.
 */
export function concealSpread(placed: readonly Placed[], outputs: Attributes): Pick<State, 'resources' | 'outputs'> {
  const all = new Secrets();
  const byHolder = new Map<string, Secrets>();
  for (const { address, instance } of placed) {
    for (const secret of instance?.body?.unmarked ?? []) {
      const holder = address.replace(INDEX, '');
      const secrets = byHolder.get(holder) ?? new Secrets();
      byHolder.set(holder, secrets);
      secrets.add(secret);
      all.add(secret);
    }
  }
  const resources = placed.map(({ instance, ...resource }) => {
    const holders = byHolder.size > 0 ? (instance?.dependencies.split('\n') ?? []) : [];
    const sources = holders.flatMap((holder) => byHolder.get(holder) ?? []);
    return { ...resource, attributes: sources.reduce(concealIn, instance?.body?.attributes ?? {}) };
  });
  return { resources, outputs: concealIn(outputs, all) };
}

function concealIn(attributes: Attributes, secrets: Secrets): Attributes {
  return Object.fromEntries(membersOf(attributes).map(([name, value]) => [name, secrets.conceal(value)]));
}
