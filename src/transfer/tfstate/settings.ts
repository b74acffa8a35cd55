import { choice, optional, text } from '../../base/settings/kinds.js';
import { quoted } from '../../base/text/one-line.js';

/** How states are read, for `import` and `inventory --state`. */
export const stateSettings = {
  mapping: optional('FILE', 'A mapping file, which adds machine types and overrides how they are read', text),
  domain: optional('DOMAIN', 'Added to each machine name that has no dot', parseDomain),
  address: choice('Which address to take from a machine that has both', ['public', 'private']),
};

function parseDomain(given: string): string {
  const domain = given.replace(/^\.|\.$/g, '');
  if (/^[\w-]+(\.[\w-]+)*$/.test(domain)) return domain.toLowerCase();
  throw new Error(`${quoted(given)} is not a domain; use one such as example.com`);
}
