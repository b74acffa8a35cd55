import { createHash } from 'node:crypto';

export const UNCLASSIFIED = 'unclassified';

/** Ansible decides for itself which hosts are in these. */
export const IMPLICIT_GROUPS: readonly string[] = ['all', 'ungrouped'];

/** The groups that every inventory has. Ansible confuses a host and a group that share a name. */
export const FIXED_GROUPS: readonly string[] = [...IMPLICIT_GROUPS, UNCLASSIFIED];

/** Something that needs a name in Ansible. */
export interface NameRequest {
  /** What it is, uniquely and for good, so that its suffix is the same on every run. */
  readonly id: string;
  readonly wanted: string;
  /** When several want one name, the one with the highest rank gets it. In a tie, all get a suffix. */
  readonly rank: number;
}

/** ASCII letters, digits and underscores, not starting with a digit, as groups and variables need. Accents are dropped. */
export function toIdentifier(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/\W/gu, '_')
    .replace(/^(?=\d|$)/, '_');
}

export function withSuffix(name: string, id: string): string {
  return `${name}_${createHash('sha256').update(id).digest('hex').slice(0, 8)}`;
}

/** Gives each request a distinct name, whatever their order. Add every request before asking for a name. */
export class Names {
  readonly #isTaken: (name: string) => boolean;
  readonly #leaders = new Map<string, { rank: number; id: string | undefined }>();

  constructor(isTaken: (name: string) => boolean) {
    this.#isTaken = isTaken;
  }

  add({ id, wanted, rank }: NameRequest): void {
    const leader = this.#leaders.get(wanted);
    if (!leader || rank > leader.rank) this.#leaders.set(wanted, { rank, id });
    else if (rank === leader.rank && id !== leader.id) leader.id = undefined;
  }

  of({ id, wanted }: NameRequest): string {
    if (this.#leaders.get(wanted)?.id === id && !this.#isTaken(wanted)) return wanted;
    let name = withSuffix(wanted, id);
    while (this.#leaders.has(name) || this.#isTaken(name)) name = withSuffix(name, id);
    return name;
  }
}
