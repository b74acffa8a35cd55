import { FAILURES, Failure } from '../../base/failure.js';
import { confirmation, flagOnly, optional, text, toggle } from '../../base/settings/kinds.js';
import { counted } from '../../base/text/counted.js';
import { oneLine } from '../../base/text/one-line.js';
import { caAddress, caSettings } from '../../certificates/ca/settings.js';
import { describePlaced } from '../../documents/groups/problem.js';
import { renderJson } from '../../documents/yaml/json.js';
import { CodeChecker, type Timings } from '../../fleet/code-check/code-checker.js';
import { codeCheckSettings, openCodeServer } from '../../fleet/code-check/settings.js';
import { checkPaths } from '../../fleet/validate/check-paths.js';
import { checkStore } from '../../fleet/validate/check-store.js';
import { type Validation, Validator } from '../../fleet/validate/validator.js';
import { openStore, storeSettings } from '../../store/open-store.js';
import { MAX_VALUE_BYTES } from '../../store/store.js';
import { command } from '../command.js';
import { readInput } from '../read-input.js';

/** One run asks for each listing once, and --ca-timeout is its only deadline. */
const CODE_TIMINGS: Timings = { keepMs: 86_400_000, recheckMs: 86_400_000, waitMs: 86_400_000 };

export default command({
  operands: '[path...]',
  settings: {
    consul: confirmation('Check the whole prefix in Consul; with paths, check those against its groups'),
    dir: flagOnly(optional('PATH', 'The same for the embedded store in this directory', text)),
    prefix: storeSettings.prefix,
    datacenter: storeSettings.datacenter,
    group: confirmation('The files are groups; those in a folder named group always are'),
    name: flagOnly(optional('NAME', "The document's name, if not its file's", text)),
    strict: toggle('Fail on warnings too'),
    json: toggle('Print JSON'),
    ...caSettings,
    ...codeCheckSettings,
  },
  notes: `A path is a file, - for standard input, a folder of documents, or a store tree with host/ and group/.
Given the CA's settings, environments, classes and parameters are checked against puppetserver's code.

Exits 0 when all is valid, 1 when there is nothing to check, 2 when something is invalid, 3 when the store fails.

Examples:
  puppet-enc validate examples/site
  puppet-enc validate --consul --strict
  puppet-enc validate --consul --group web.yaml`,
  async run(settings, operands, terminal) {
    const { consul, dir, name } = settings;
    if (consul && dir !== undefined) throw new Failure('usage', '--consul and --dir are two stores; give one');
    const paths = operands.length === 0 && dir !== undefined ? [dir] : operands;
    if (paths.length === 0 && !consul)
      throw new Failure('usage', 'give a file, a directory, - or --consul; see --help');
    const server = openCodeServer(settings, caAddress(settings), () => undefined);
    const validator = new Validator(server && new CodeChecker(server, CODE_TIMINGS));
    const store = consul || dir !== undefined ? await openStore(settings, terminal.env) : undefined;
    try {
      const read = (path: string): Promise<Buffer> => readInput(path, terminal, MAX_VALUE_BYTES);
      if (store && paths.length === 0) await checkStore(store, validator);
      else await checkPaths(paths, { asGroups: settings.group, name, store, read }, validator);
    } finally {
      store?.close();
      await server?.close();
    }

    const found = validator.result();
    const empty = found.hosts + found.groups + found.errors.length === 0;
    const valid = !empty && found.errors.length === 0 && !(settings.strict && found.warnings.length > 0);
    terminal.stdout.write(settings.json ? `${renderJson({ valid, ...found })}\n` : describe(found));
    if (!empty) return valid ? 0 : FAILURES.invalid.exitCode;
    const [where, fix] =
      paths.length > 0
        ? [paths.join(', '), 'check the path, and that the files end in .yaml']
        : [`${store?.description} under ${settings.prefix}`, 'check --prefix and --datacenter'];
    throw new Failure('unknown', `there is no document to check in ${where}; ${fix}`);
  },
});

function describe({ hosts, groups, errors, warnings, notes }: Validation): string {
  const checked = `${counted(hosts, 'host')} and ${counted(groups, 'group')} checked`;
  return [
    ...errors.map((error) => `error: ${describePlaced(error)}`),
    ...warnings.map((warning) => `warning: ${describePlaced(warning)}`),
    ...notes.map((note) => `note: ${oneLine(note)}`),
    `${checked}: ${counted(errors.length, 'error')}, ${counted(warnings.length, 'warning')}\n`,
  ].join('\n');
}
