import { Failure } from '../base/failure.js';
import type { Values } from '../base/settings/setting.js';
import { listed } from '../base/text/listed.js';
import { YAML_LIMITS } from '../documents/yaml/limits.js';
import { attributesNeeded, findMachines, type StateContents } from '../transfer/tfstate/find-machines.js';
import { NO_MAPPING, readMapping } from '../transfer/tfstate/mapping.js';
import { MAX_STATE_BYTES, StateReader } from '../transfer/tfstate/read-state.js';
import type { State } from '../transfer/tfstate/resource.js';
import type { stateSettings } from '../transfer/tfstate/settings.js';
import { findStateFiles } from '../transfer/tfstate/state-files.js';
import { warn } from './apply-plan.js';
import type { Terminal } from './command.js';
import { withProgress } from './progress.js';
import { readInput, streamInput } from './read-input.js';

/** Reads one state at a time, and keeps only its machines. */
export async function readStates(
  paths: readonly string[],
  settings: Values<typeof stateSettings>,
  terminal: Terminal,
): Promise<StateContents[]> {
  if ([...paths, settings.mapping].filter((file) => file === '-').length > 1) {
    throw new Failure('usage', 'standard input can be read only once; give - for one file, and paths for the rest');
  }
  const mapping =
    settings.mapping === undefined
      ? NO_MAPPING
      : readMapping(await readInput(settings.mapping, terminal, YAML_LIMITS.bytes), settings.mapping);
  const { files, empty } = await findStateFiles(paths);
  warn(
    terminal,
    empty.map((file) => `${file} is empty, and is left out; remove it if its state is in a backend`),
  );
  const needed = attributesNeeded(mapping);
  const read = async (file: string, label: string): Promise<State> => {
    const reader = new StateReader(label, needed);
    for await (const chunk of streamInput(file, terminal, MAX_STATE_BYTES)) reader.write(chunk);
    return reader.end();
  };
  const states: StateContents[] = [];
  for (const file of files) {
    const label = file === '-' ? 'standard input' : file;
    const found = await withProgress(terminal, { doing: `Reading ${label}` }, async () =>
      findMachines(await read(file, label), mapping, settings),
    );
    warn(terminal, warningsOf(found));
    states.push(found);
  }
  return states;
}

function warningsOf({ label, guessed, machines, lookAlikes, unmatchedPaths }: StateContents): string[] {
  const warnings = guessed ? [`${label} is not UTF-8, and was read as ${guessed}; save it as UTF-8`] : [];
  if (unmatchedPaths.length > 0)
    warnings.push(`no machine in ${label} has ${unmatchedPaths.join(', ')}; check the mapping`);
  if (lookAlikes.size > 0) {
    const types = [...lookAlikes].map(([type, count]) => `${type} (${count})`).join(', ');
    warnings.push(`${label}: left out ${types}; if these are machines, add their types to a --mapping file`);
  } else if (machines.length === 0) {
    warnings.push(`${label} has no machine of a known type; a --mapping file can add types`);
  }
  // Ansible reaches an ansible_host by its name, unless it is told otherwise.
  const unreachable = machines.filter(
    (found) => found.outcome !== 'skipped' && found.address === undefined && !found.declaration,
  );
  if (unreachable.length > 0) {
    const fix = 'refresh the state once the machine has one, or map "address" to an attribute that is not sensitive';
    warnings.push(`${label}: found no address for ${listed(unreachable.map(({ resource }) => resource))}; ${fix}`);
  }
  return warnings;
}
