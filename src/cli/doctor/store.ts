import { access, constants } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../../base/failure.js';
import { counted } from '../../base/text/counted.js';
import { describePlaced } from '../../documents/groups/problem.js';
import { checkStore } from '../../fleet/validate/check-store.js';
import { type Folder, type Store, StoreError } from '../../store/store.js';
import { fail, ok, type Verdicts, warn } from './verdict.js';

const FOLDERS: readonly Folder[] = ['host', 'group', 'enrolment', 'spent'];
/** No key can have this index, so Consul checks the token's right and then declines to write. */
const IMPOSSIBLE_VERSION = '9223372036854775807';
const FINDINGS_SHOWN = 10;

/** Throws unless the store answers, and lets both kinds of document be read and followed. */
export async function checkReadable(store: Store): Promise<void> {
  await store.probe('host');
  await store.probe('group');
  await store.waitForChange('host', undefined, 0);
}

/** A read-only store is a supported set-up, and a fault only when a caller has been promised the write right. */
export async function* checkWriteRight(store: Store, writers: readonly string[], hasAdmin: boolean): Verdicts {
  const denied: string[] = [];
  for (const folder of FOLDERS) {
    if (!(await mayWrite(store, folder))) denied.push(dirname(store.locate(folder, 'name')));
  }
  const fix =
    store.kind === 'consul'
      ? 'give the token the policy in examples/consul/read-write.hcl'
      : "let the service's user write there, and run this as that user";
  const cause = `cannot write ${denied.join(', ')}`;
  if (denied.length === 0) yield ok('hosts, groups and enrolments can be written');
  else if (writers.length > 0) yield fail(`${cause}, though ${writers.join(', ')} may write; ${fix}`);
  else if (hasAdmin) yield warn(`${cause}, so edits, decommissioning or autosigning will fail; to use them, ${fix}`);
  else yield ok(`${cause}, and no caller has the write right`);
}

async function mayWrite(store: Store, folder: Folder): Promise<boolean> {
  if (store.kind === 'dir') return isWritable(dirname(store.locate(folder, 'name')));
  try {
    await store.put(folder, 'doctor-probe', Buffer.alloc(0), IMPOSSIBLE_VERSION);
    return true;
  } catch (error) {
    if (error instanceof StoreError && error.fault === 'denied') return false;
    throw error;
  }
}

/** A folder that is missing is made on the first write. */
function isWritable(directory: string): Promise<boolean> {
  return access(directory, constants.W_OK).then(
    () => true,
    (error: unknown) => codeOf(error) === 'ENOENT' && isWritable(dirname(directory)),
  );
}

export async function* checkDocuments(store: Store): Verdicts {
  const { hosts, groups, errors, warnings } = await checkStore(store);
  const validate = `\`puppet-enc validate ${store.kind === 'consul' ? '--consul' : 'DIRECTORY'}\``;
  for (const error of errors.slice(0, FINDINGS_SHOWN)) yield fail(describePlaced(error));
  if (errors.length > FINDINGS_SHOWN) {
    yield fail(`${counted(errors.length - FINDINGS_SHOWN, 'more error')}; list them with ${validate}`);
  }
  if (warnings.length > 0) yield warn(`${counted(warnings.length, 'warning')}; list them with ${validate}`);
  if (hosts + groups === 0) {
    yield warn(
      `nothing is stored; write ${store.locate('host', 'CERTNAME')}, or check --prefix, --datacenter and --dir`,
    );
  } else if (errors.length === 0) {
    yield ok(`${counted(hosts, 'host')} and ${counted(groups, 'group')} are valid`);
  }
}
