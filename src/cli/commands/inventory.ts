import { buffer } from 'node:stream/consumers';
import { Failure } from '../../base/failure.js';
import { choice, confirmation, flagOnly, optional, repeated, text, toggle } from '../../base/settings/kinds.js';
import type { Values } from '../../base/settings/setting.js';
import { counted } from '../../base/text/counted.js';
import { quoted } from '../../base/text/one-line.js';
import { renderVariables } from '../../transfer/inventory/formats.js';
import { fillFromStates, membersOfStates } from '../../transfer/inventory/from-states.js';
import { Inventory } from '../../transfer/inventory/inventory.js';
import { UNCLASSIFIED } from '../../transfer/inventory/names.js';
import { FORMATS } from '../../transfer/inventory/values.js';
import { aliasOf, variablesOf } from '../../transfer/inventory/variables.js';
import { stateSettings } from '../../transfer/tfstate/settings.js';
import { warn } from '../apply-plan.js';
import { ApiClient, apiPath } from '../client/api-client.js';
import { clientSettings } from '../client/settings.js';
import { command, type Terminal } from '../command.js';
import { withProgress } from '../progress.js';
import { readStates } from '../read-states.js';

const inventorySettings = {
  list: confirmation('Print the whole inventory, which is the default'),
  host: flagOnly(optional('NAME', "Print one host's variables, as JSON", text)),
  format: flagOnly(choice('json is for a dynamic inventory; yaml and ini are for static files', FORMATS)),
  strict: toggle('Fail when a host cannot be classified, or when the store cannot confirm the answer'),
  allowVariable: repeated('PATTERN', 'Let parameters with such ansible_* names steer Ansible', text),
  state: flagOnly(
    repeated('PATH', 'Use no service, but this Terraform state, directory of states, or - for standard input', text),
  ),
  ...stateSettings,
  ...clientSettings,
};

type Settings = Values<typeof inventorySettings>;

interface Output {
  readonly body: Buffer | string;
  readonly unclassified: number;
  readonly staleSeconds?: string;
}

export default command({
  settings: inventorySettings,
  notes: `Ansible passes a script only --list or --host, so wrap this command in one:
  #!/bin/sh
  exec puppet-enc inventory "$@"

Examples:
  puppet-enc inventory --format yaml > hosts.yaml
  puppet-enc inventory --state terraform.tfstate --domain example.com --list`,
  async run(settings, _operands, terminal) {
    if (settings.host !== undefined && (settings.list || settings.format !== 'json')) {
      throw new Failure('usage', '--host prints one host as JSON; leave out --list and --format');
    }
    if (settings.json && settings.format !== 'json')
      throw new Failure('usage', '--json contradicts --format; give one');
    const { body, unclassified, staleSeconds } = await (settings.state.length > 0 ? fromStates : fromService)(
      settings,
      terminal,
    );
    const warnOrFail = (kind: 'invalid' | 'unavailable', message: string): void => {
      if (settings.strict) throw new Failure(kind, message);
      warn(terminal, [message]);
    };
    if (staleSeconds !== undefined) {
      warnOrFail(
        'unavailable',
        `the inventory is ${staleSeconds} s old, because the store is failing; run \`puppet-enc doctor\``,
      );
    }
    if (unclassified > 0) {
      const fix = `see puppet_error on each host of the group ${UNCLASSIFIED}`;
      warnOrFail('invalid', `${counted(unclassified, 'host')} cannot be classified; ${fix}`);
    }
    terminal.stdout.write(body);
    return 0;
  },
});

async function fromService(settings: Settings, terminal: Terminal): Promise<Output> {
  const { host, format } = settings;
  const allow = settings.allowVariable.join(',') || undefined;
  const client = new ApiClient(settings);
  const { body, headers } = await withProgress(terminal, { doing: 'Reading the inventory' }, () =>
    host === undefined
      ? client.send('GET', '/v1/inventory', { query: { format, allow } })
      : client.send('GET', apiPath`/v1/inventory/${host}`, { query: { allow } }),
  );
  const unclassified = Number(headers['x-enc-unclassified']);
  if (Number.isInteger(unclassified)) return { body, unclassified, staleSeconds: headers['x-enc-stale']?.toString() };
  throw new Failure('unavailable', `${client.url} did not answer with an inventory; check that --url names puppet-enc`);
}

async function fromStates(settings: Settings, terminal: Terminal): Promise<Output> {
  const { host, format, allowVariable } = settings;
  const states = await readStates(settings.state, settings, terminal);
  if (host !== undefined) {
    const member = [...membersOfStates(states).members].find(
      ({ name }) => name.toLowerCase() === host.toLowerCase() || aliasOf(name) === host,
    );
    if (!member) throw new Failure('unknown', `no machine is named ${quoted(host)}; see --list, and check --domain`);
    return {
      body: `${renderVariables(variablesOf(member, allowVariable), 'json')}\n`,
      unclassified: member.classification ? 0 : 1,
    };
  }
  const inventory = new Inventory(format, allowVariable);
  warn(terminal, fillFromStates(inventory, states));
  const text = await inventory.finish();
  return { body: await buffer(text.chunks()), unclassified: inventory.unclassified.length };
}
