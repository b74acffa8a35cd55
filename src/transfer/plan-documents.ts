import { isCertname } from '../base/text/certname.js';
import { type DocumentFolder, MAX_VALUE_BYTES } from '../store/store.js';
import { type Content, sameContent } from './content.js';
import { isMarker } from './marker.js';
import { keyOf, type Step, stepFor } from './plan.js';
import type { Contents, Current, Stored } from './target.js';

/** A file's name has 255 bytes at most, `.yaml` included. */
const MAX_FILE_STEM = 250;

/** What one key is to hold. */
export interface Wanted extends Pick<Step, 'resource' | 'detail'> {
  readonly folder: DocumentFolder;
  /** As it is stored, or is to be. */
  readonly name: string;
  /** Undefined when the key is to be absent. */
  readonly bytes: Content | undefined;
}

/** One step for each wanted document. After an interruption, a new plan changes only what remains. */
export function planDocuments(wanted: readonly Wanted[], current: Current<Content>): Step[] {
  const byName = ({ entries }: Contents<Content>): Map<string, Stored> =>
    new Map(entries.map((one) => [one.name, one]));
  const stored = { host: byName(current.host), group: byName(current.group) };
  return wanted
    .filter((one) => !isMarker(one))
    .map((one) => stepTowards(one, stored[one.folder].get(one.name), current[one.folder].store.kind));
}

function stepTowards(
  { folder, name, bytes, ...more }: Wanted,
  before: Stored | undefined,
  store: Contents['store']['kind'],
): Step {
  const key = keyOf({ folder, name });
  const { resource } = more;
  if (bytes && before ? sameContent(bytes, before.bytes) : !bytes && !before)
    return { action: 'unchanged', key, resource };
  if (!bytes && !isCertname(name)) {
    return {
      action: 'skip',
      key,
      detail: `${more.detail ?? 'it should go'}, but its name is not valid; remove it by hand`,
    };
  }
  const detail = bytes && whyUnstorable(name, bytes, store);
  return detail ? { action: 'refuse', key, resource, detail } : stepFor({ folder, name, before, after: bytes }, more);
}

function whyUnstorable(name: string, { length }: Content, store: Contents['store']['kind']): string | undefined {
  if (!isCertname(name)) return 'its name is not valid, so it cannot be written';
  if (store === 'dir' && name.length > MAX_FILE_STEM)
    return `its name is too long for a file, at over ${MAX_FILE_STEM} characters`;
  return length > MAX_VALUE_BYTES ? `it is over the limit of ${MAX_VALUE_BYTES} bytes` : undefined;
}
