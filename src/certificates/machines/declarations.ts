import { isCertname } from '../../base/text/certname.js';
import type { Entry } from '../../store/store.js';
import { StoredJson } from './stored-json.js';

/** The machine that a declaration names. Terraform writes it only once that machine exists. */
export interface Instance {
  readonly id: string;
  /** When the apply that recorded it began, by Terraform's clock, in milliseconds. */
  readonly since: number;
  /** The hashes of the enrolment token and of the user data's inputs at that time. */
  readonly token: string;
  readonly userData: string;
  /** Whether the machine may have had its certificate before that apply. */
  readonly existing: boolean;
  /** Whether the module now has a service_url. */
  readonly destroyStep: boolean;
}

/** What one puppet-node block has stored under `declared/node/<certname>/<id>/`. Any one key keeps it alive. */
export interface Declaration {
  readonly id: string;
  /** The hashes of the block's current token and of its user data's inputs. */
  token?: string;
  userData?: string;
  instance?: Instance;
}

/** Every declaration of one certname. */
export interface Declared {
  readonly declarations: Declaration[];
  /** Set when one of the keys cannot be read, so that nothing may be concluded from the others. */
  fault?: string;
}

export function nodeFolder(certname: string): string {
  return `node/${certname}/`;
}

/** Sorts the entries of the `declared` folder by certname and group. */
export class DeclaredSet {
  readonly nodes = new Map<string, Declared>();
  readonly groups = new Set<string>();

  add(entry: Entry): void {
    const [kind, name = '', id, key] = entry.name.split('/');
    if (id === undefined || !isCertname(name) || name !== name.toLowerCase()) return;
    if (kind === 'group') this.groups.add(name);
    if (kind !== 'node') return;
    const declared = this.nodes.get(name) ?? { declarations: [] };
    this.nodes.set(name, declared);
    let declaration = declared.declarations.find((one) => one.id === id);
    if (!declaration) {
      declaration = { id };
      declared.declarations.push(declaration);
    }
    try {
      readKey(declaration, key, new StoredJson(entry.bytes));
    } catch (error) {
      declared.fault = `the key declared/${entry.name} is invalid: ${(error as Error).message}`;
    }
  }
}

function readKey(declaration: Declaration, key: string | undefined, json: StoredJson): void {
  if (key === 'token') {
    declaration.token = json.text('token');
    declaration.userData = json.text('user_data');
  }
  if (!key?.startsWith('instance-')) return;
  // A puppet-node with no instance_id leaves this key empty, and the instance module writes another.
  const id = json.optionalText('instance_id');
  if (!id) return;
  const instance: Instance = {
    id,
    since: json.time('since'),
    token: json.text('token'),
    userData: json.text('user_data'),
    existing: json.flag('existing'),
    destroyStep: json.flag('destroy_step'),
  };
  if (instance.since >= (declaration.instance?.since ?? 0)) declaration.instance = instance;
}
