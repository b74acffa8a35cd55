import { Failure } from '../base/failure.js';
import type { Values } from '../base/settings/setting.js';
import { YAML_LIMITS } from '../documents/yaml/limits.js';
import { findMachines, type StateContents } from '../transfer/tfstate/find-machines.js';
import { NO_MAPPING, readMapping } from '../transfer/tfstate/mapping.js';
import { MAX_STATE_BYTES, readState } from '../transfer/tfstate/read-state.js';
import type { stateSettings } from '../transfer/tfstate/settings.js';
import { warn } from './apply-plan.js';
import type { Terminal } from './command.js';
import { withProgress } from './progress.js';
import { readInput } from './read-input.js';

/** Reads one state at a time, so that only the largest must fit in memory. */
export async function readStates(
  files: readonly string[],
  settings: Values<typeof stateSettings>,
  terminal: Terminal,
): Promise<StateContents[]> {
  if ([...files, settings.mapping].filter((file) => file === '-').length > 1) {
    throw new Failure('usage', 'standard input can be read only once; give - for one file, and paths for the rest');
  }
  const mapping =
    settings.mapping === undefined
      ? NO_MAPPING
      : readMapping(await readInput(settings.mapping, terminal, YAML_LIMITS.bytes), settings.mapping);
  const states: StateContents[] = [];
  for (const file of new Set(files)) {
    const label = file === '-' ? 'standard input' : file;
    const found = await withProgress(terminal, { doing: `Reading ${label}` }, async () =>
      findMachines(readState(await readInput(file, terminal, MAX_STATE_BYTES), label), mapping, settings),
    );
    warn(terminal, warningsOf(found));
    states.push(found);
  }
  return states;
}

function warningsOf({ label, guessed, machines, otherTypes, unmatchedPaths }: StateContents): string[] {
  const warnings = guessed ? [`${label} is not UTF-8, and was read as ${guessed}; save it as UTF-8`] : [];
  if (unmatchedPaths.length > 0)
    warnings.push(`no machine in ${label} has ${unmatchedPaths.join(', ')}; check the mapping`);
  const suspects = [...otherTypes].filter(([type]) =>
    /_(instance|server|machine|vm|guest|droplet|lxc)(_v\d)?$/.test(type),
  );
  if (suspects.length > 0) {
    const types = suspects.map(([type, count]) => `${type} (${count})`).join(', ');
    warnings.push(`${label}: left out ${types}; if these are machines, add their types to a --mapping file`);
  } else if (machines.length === 0) {
    warnings.push(`${label} has no machine of a known type; a --mapping file can add types`);
  }
  return warnings;
}
