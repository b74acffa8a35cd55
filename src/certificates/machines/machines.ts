import { Failure, messageOf } from '../../base/failure.js';
import { type Entry, type Folder, type Store, StoreError } from '../../store/store.js';
import { type Declaration, type Declared, DeclaredSet, nodeFolder } from './declarations.js';
import { readSigned, renderSigned, type Signed } from './signed.js';

/** No key can have this index, so Consul checks the token's right and then declines to write. */
const IMPOSSIBLE_VERSION = '9223372036854775807';
const WRITTEN: readonly Folder[] = ['signed', 'lease'];

/** All that is stored about one certname. */
export interface Machine {
  readonly certname: string;
  readonly declarations: readonly Declaration[];
  readonly signed?: Signed;
  /** Of the `signed` key. */
  readonly version?: string;
  /** Why one of its keys cannot be read. */
  readonly fault?: string;
}

export type SignedEntry = Pick<Machine, 'signed' | 'version' | 'fault'>;

export function readSignedEntry({ name, bytes, version }: Entry): SignedEntry {
  try {
    return { signed: readSigned(bytes), version };
  } catch (error) {
    return { version, fault: `the key signed/${name} is invalid: ${messageOf(error)}` };
  }
}

export function machineOf(certname: string, declared: Declared | undefined, entry: SignedEntry | undefined): Machine {
  return { certname, ...entry, declarations: declared?.declarations ?? [], fault: declared?.fault ?? entry?.fault };
}

/** Reads and writes one machine's keys. It never answers from a cache. */
export class Machines {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  /**
   * A listing hides a denial as emptiness, so the declaration's own key is read before and after it.
   * The `signed` key is read at both ends too, so that a restore in between cannot mix two states.
   */
  async read(certname: string): Promise<Machine> {
    const entry = await this.#store.get('signed', certname);
    const stored = entry && readSignedEntry(entry);
    const ownKey = `${nodeFolder(certname)}${stored?.signed?.declaration ?? 'none'}/machine`;
    const before = await this.#store.get('declared', ownKey);
    const listed = await this.#store.list('declared', nodeFolder(certname));
    const after = await this.#store.get('declared', ownKey);
    if ((await this.#store.get('signed', certname))?.version !== entry?.version) throw changedMeanwhile(certname);
    const set = new DeclaredSet();
    for (const one of [...listed, before, after]) if (one) set.add(one);
    return machineOf(certname, set.nodes.get(certname), stored);
  }

  /** False when the `signed` key has changed since the machine was read. */
  write({ certname, version }: Machine, signed: Signed): Promise<boolean> {
    return this.#store.put('signed', certname, renderSigned(signed), version ?? null);
  }

  async forget({ certname, version }: Machine): Promise<boolean> {
    return version === undefined || this.#store.delete('signed', certname, version);
  }

  async hasHostKey(certname: string): Promise<boolean> {
    return (await this.#store.get('host', certname)) !== undefined;
  }

  /** Why a service with this store could not revoke a declared machine's certificate, with the fix, or nothing. */
  async obstacle(hasCa: boolean): Promise<string | undefined> {
    if (!hasCa) return 'no Puppet CA is configured; set --ca-url and its three files';
    for (const folder of WRITTEN) {
      try {
        await this.#store.put(folder, 'probe', Buffer.alloc(0), IMPOSSIBLE_VERSION);
      } catch (error) {
        if (!(error instanceof StoreError) || error.fault !== 'denied') throw error;
        const folders = WRITTEN.map((one) => this.#store.locate(one, '')).join(' and ');
        return `its Consul token must write ${folders}; give it the policy in examples/consul/read-write.hcl`;
      }
    }
    return undefined;
  }
}

export function changedMeanwhile(certname: string): Failure {
  return new Failure('unavailable', `the stored keys of ${certname} changed while they were in use; try again`);
}
