import { Failure, messageOf } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';
import { Malformed, resourcesOfInstances, resourcesOfModules, resourcesOfTree } from './formats.js';
import { type Attributes, isRecord, memberOf, type Resource, type State } from './resource.js';

export const MAX_STATE_BYTES = 256 * 1024 * 1024;

const PULL = 'give the output of `terraform state pull` or `terraform show -json`';

/** Reads a state of any format. A state is full of secrets, so no Failure quotes it. */
export function readState(bytes: Uint8Array, label: string): State {
  const refusal = (cause: string, fix = PULL): Failure => new Failure('invalid', `${label} ${cause}; ${fix}`);
  const { text, guessed } = decodeText(bytes);
  if (text.trim() === '') throw refusal('is empty', 'check that the command which made it succeeded');
  if (text.startsWith('PK')) throw refusal('is a saved plan or an archive, not a state');
  if (guessed?.startsWith('damaged')) throw refusal(`is ${guessed}`, 'save it again');
  let root: unknown;
  try {
    root = JSON.parse(text);
  } catch (error) {
    throw refusal(`is not JSON, or is cut short${placeOf(error, text)}`);
  }
  if (!isRecord(root)) throw refusal('is not a Terraform state');
  if ('encrypted_data' in root) throw refusal('is encrypted', 'give the output of `tofu state pull`');
  if ('planned_values' in root) throw refusal('is a plan, not a state', 'run `terraform show -json` with no file');
  if ('backend' in root) throw refusal("holds only a backend's settings");
  try {
    return {
      label,
      lineage: typeof root.lineage === 'string' && root.lineage !== '' ? root.lineage : undefined,
      serial: Number.isSafeInteger(root.serial) ? Number(root.serial) : undefined,
      resources: [...resourcesOf(root)],
      guessed,
    };
  } catch (error) {
    throw error instanceof Malformed ? refusal(`is not a Terraform state: ${error.message}`) : error;
  }
}

function resourcesOf(root: Attributes): Iterable<Resource> {
  if (typeof root.format_version === 'string') {
    if (!/^[01]\./.test(root.format_version)) throw new Malformed('its format_version is past 1.x');
    return root.values === undefined ? [] : resourcesOfTree(memberOf(root.values, 'root_module'));
  }
  if (root.version === 4) return resourcesOfInstances(root);
  if (root.version === 1 || root.version === 2 || root.version === 3) return resourcesOfModules(root);
  throw new Malformed('it has no version from 1 to 4');
}

/** Only the position is taken from the parser's message, whose other words may be the state's. */
function placeOf(error: unknown, text: string): string {
  const position = / JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(messageOf(error))?.[1];
  if (position === undefined) return '';
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < Number(position); at = text.indexOf('\n', at + 1)) line++;
  return ` (line ${line})`;
}
