import { Failure } from '../failure/failure.js';
import type { Values } from '../settings/setting.js';
import { NO_MAPPING, readMapping } from '../state/mapping.js';
import { MAX_STATE_BYTES, readState } from '../state/read-state.js';
import type { stateSettings } from '../state/settings.js';
import { type Survey, survey } from '../state/survey.js';
import { YAML_LIMITS } from '../yaml/limits.js';
import { warn } from './carry-out.js';
import type { Terminal } from './command.js';
import { withProgress } from './progress.js';
import { readInput } from './read-input.js';

/** Reads one state at a time, so that only the largest must fit in memory. */
export async function readStates(
  files: readonly string[],
  settings: Values<typeof stateSettings>,
  terminal: Terminal,
): Promise<Survey[]> {
  if ([...files, settings.mapping].filter((file) => file === '-').length > 1) {
    throw new Failure('usage', 'standard input can be read only once; give - for one file, and paths for the rest');
  }
  const mapping =
    settings.mapping === undefined
      ? NO_MAPPING
      : readMapping(await readInput(settings.mapping, terminal, YAML_LIMITS.bytes), settings.mapping);
  const surveys: Survey[] = [];
  for (const file of new Set(files)) {
    const label = file === '-' ? 'standard input' : file;
    const found = await withProgress(terminal, { doing: `Reading ${label}` }, async () =>
      survey(readState(await readInput(file, terminal, MAX_STATE_BYTES), label), mapping, settings),
    );
    warn(terminal, warningsOf(found));
    surveys.push(found);
  }
  return surveys;
}

function warningsOf({ label, guessed, sightings, otherTypes, idlePaths }: Survey): string[] {
  const warnings = guessed ? [`${label} is not UTF-8, and was read as ${guessed}; save it as UTF-8`] : [];
  if (idlePaths.length > 0) warnings.push(`no machine in ${label} has ${idlePaths.join(', ')}; check the mapping`);
  const suspects = [...otherTypes].filter(([type]) =>
    /_(instance|server|machine|vm|guest|droplet|lxc)(_v\d)?$/.test(type),
  );
  if (suspects.length > 0) {
    const types = suspects.map(([type, count]) => `${type} (${count})`).join(', ');
    warnings.push(`${label}: left out ${types}; if these are machines, add their types to a --mapping file`);
  } else if (sightings.length === 0) {
    warnings.push(`${label} has no machine of a known type; a --mapping file can add types`);
  }
  return warnings;
}
