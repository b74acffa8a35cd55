// Writes docs/configuration.md from the settings themselves: `npm run docs`. A test keeps the two in step.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { flagOf, type Settings, variableOf } from '../src/base/settings/setting.js';
import { CATALOGUE } from '../src/cli/catalogue.js';
import { clientSettings } from '../src/cli/client/settings.js';
import { serveSettings } from '../src/server/settings.js';
import { CONSUL_VARIABLES } from '../src/store/consul/connection.js';

export const PAGE = fileURLToPath(new URL('../docs/configuration.md', import.meta.url));

function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replace(/[|<*]/g, '\\$&')).join(' | ')} |`;
  return [line(head), `|${'---|'.repeat(head.length)}`, ...rows.map(line)].join('\n');
}

function settingsTable(settings: Settings): string {
  const rows = Object.entries(settings).map(([key, { only, value, shownDefault, repeatable, help }]) => [
    `\`${only === 'variable' ? variableOf(key) : [flagOf(key), value].filter(Boolean).join(' ')}\``,
    shownDefault === undefined ? '' : `\`${shownDefault}\``,
    repeatable ? `${help}. Repeatable` : help,
  ]);
  return table(['Setting', 'Default', 'Meaning'], rows);
}

export function configurationPage(): string {
  const commands = Object.entries(CATALOGUE).map(([name, { alias, summary }]) => [
    (alias ? [name, alias] : [name]).map((word) => `\`${word}\``).join(' or '),
    summary,
  ]);
  const consul = Object.entries(CONSUL_VARIABLES).map(([name, help]) => [`\`${name}\``, help]);
  return `<!-- Written by \`npm run docs\`; edit scripts/configuration-page.ts or the setting's own help. -->

# Configuration

This page lists the service's settings, the commands and their exit statuses. After [\`setup\`](setup.md), the service's
settings are variables in \`/etc/puppet-enc/puppet-enc.env\`. These two commands do the same:

\`\`\`sh
puppet-enc serve --state-dir /var/lib/puppet-enc --max-stale 12h
PUPPET_ENC_STATE_DIR=/var/lib/puppet-enc PUPPET_ENC_MAX_STALE=12h puppet-enc serve
\`\`\`

Each flag on this page is also a variable: \`--state-dir\` is \`PUPPET_ENC_STATE_DIR\`. A flag beats its variable, an empty
variable counts as unset, and a repeatable setting takes commas in its variable. Secrets have no flag, so that they stay
out of process lists. A duration is a number of seconds, or such as \`500ms\`, \`15m\`, \`24h\` or \`7d\`.

## serve

${settingsTable(serveSettings)}

## Consul

${table(['Variable', 'Meaning'], consul)}

## Commands

\`puppet-enc COMMAND --help\` has each command's own options. Those that choose what one run acts on, such as \`--apply\`,
have no variable.

${table(['Command', 'Job'], commands)}

Those that call the service share these:

${settingsTable(clientSettings)}

| Exit status | Meaning |
|---|---|
| 0 | Success |
| 1 | No such name; for \`doctor\`, a failed check |
| 2 | An invalid document, a conflict, or a failed condition |
| 3 | The service, the store or the CA is unavailable, or denied the request |
| 64 | A bad setting or argument |
`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PAGE, configurationPage());
