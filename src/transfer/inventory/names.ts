import { createHash } from 'node:crypto';

/** Something that needs a name in Ansible. */
export interface Claim {
  /** What it is, uniquely and for good, so that its suffix is the same on every run. */
  readonly id: string;
  readonly wanted: string;
  /** Of the claims on one name, one that outranks all the others keeps it. */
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

/** Gives claims distinct names, whatever their order. Add every claim before asking for a name. */
export class Names {
  readonly #isTaken: (name: string) => boolean;
  readonly #leaders = new Map<string, { rank: number; id: string | undefined }>();

  constructor(isTaken: (name: string) => boolean) {
    this.#isTaken = isTaken;
  }

  add({ id, wanted, rank }: Claim): void {
    const leader = this.#leaders.get(wanted);
    if (!leader || rank > leader.rank) this.#leaders.set(wanted, { rank, id });
    else if (rank === leader.rank && id !== leader.id) leader.id = undefined;
  }

  of({ id, wanted }: Claim): string {
    if (this.#leaders.get(wanted)?.id === id && !this.#isTaken(wanted)) return wanted;
    let name = withSuffix(wanted, id);
    while (this.#leaders.has(name) || this.#isTaken(name)) name = withSuffix(name, id);
    return name;
  }
}
