import { explain } from '../../../src/documents/groups/explanation.js';
import { listedBy, readStoredHost, resolve } from '../../../src/documents/groups/resolve.js';
import { select } from '../../../src/documents/groups/selection.js';
import { renderJson } from '../../../src/documents/yaml/json.js';
import { linkGroups } from '../../../src/fleet/validate/validator.js';

const bytesOf = (document) => Buffer.from(typeof document === 'string' ? document : JSON.stringify(document));

/** Groups from an object or from pairs. A document is YAML text, or data. */
export function setOf(groups) {
  const pairs = Array.isArray(groups) ? groups : Object.entries(groups);
  return linkGroups(pairs.map(([name, document]) => ({ name, location: `group/${name}`, bytes: bytesOf(document) })));
}

/** What a node gets. `host` is undefined for a name with no key; `node` may add `name`, `facts` and `certificate`. */
export function classify(groups, host, node = {}) {
  const name = node.name ?? 'web1.example.com';
  const stored = host === undefined ? undefined : readStoredHost(name, `host/${name}`, bytesOf(host));
  const selection = select(setOf(groups), { ...node, name }, listedBy(stored));
  const explanation = JSON.parse(renderJson(explain(stored, selection)));
  return { ...resolve(stored, selection), explanation, answer: explanation.answer, selection };
}

export const found = (data) => ({ version: '1', data });
