import type { Fleet } from '../../classifier/classifier.js';
import { GroupSet, type StoredGroup } from '../../documents/groups/group-set.js';
import { listedBy } from '../../documents/groups/resolve.js';
import { type Candidate, type Found, judge } from '../../documents/groups/rule.js';
import type { Version } from '../../store/history/format.js';

/**
 * The groups that one node was in, followed back from today one change at a time. A group counts whenever it could
 * decide the node's answer: it was joined, it was missing, or its rule could not be judged. Facts and certificates
 * have no history, so rules are judged by today's.
 */
export class PastMembership {
  /** In lower case. */
  groups: ReadonlySet<string> = new Set();
  readonly #fleet: Fleet;
  readonly #node: Candidate;
  /** The groups of that time, by stored name. */
  readonly #stored = new Map<string, StoredGroup>();
  /** The groups that were looked at to find `groups`. A change to any other matters only through its own rule. */
  #consulted = new Set<string>();
  #listed: readonly string[] | undefined;
  #certificate: Found | undefined;

  static async today(fleet: Fleet, certname: string): Promise<PastMembership> {
    const membership = new PastMembership(fleet, certname);
    await membership.#select();
    return membership;
  }

  private constructor(fleet: Fleet, certname: string) {
    const { documents, view, sources } = fleet;
    this.#fleet = fleet;
    this.#node = { name: certname, facts: sources.known(certname).facts() };
    const host = documents.hosts.find(certname);
    this.#listed = listedBy(host && view.host(host));
    const set = view.groups();
    for (const { name } of documents.groups.values()) {
      const group = set.get(name.toLowerCase());
      if (group) this.#stored.set(name, { ...group, name });
    }
  }

  get hasHostKey(): boolean {
    return this.#listed !== undefined;
  }

  /** Goes back to an earlier version of the host or of any group. */
  async goBackTo({ folder, name, bytes }: Version): Promise<void> {
    const { view } = this.#fleet;
    if (folder === 'host') {
      this.#listed = listedBy(bytes && view.host({ name, bytes }));
    } else {
      const group = bytes && view.group({ name, bytes });
      if (group) this.#stored.set(name, group);
      else this.#stored.delete(name);
      if (!this.#consulted.has(name.toLowerCase()) && !(group && this.#mayMatch(group))) return;
    }
    await this.#select();
  }

  /** Linking every group again for each change would take too long, so only those within the node's reach are linked. */
  async #select(): Promise<void> {
    const stored = [...this.#stored.values()];
    const ruled = stored.filter((group) => this.#mayMatch(group));
    const byName = new Map(stored.map((group) => [group.name.toLowerCase(), group]));
    const consulted = new Set([...(this.#listed ?? []), ...ruled.map(({ name }) => name.toLowerCase())]);
    for (const name of consulted) {
      const parent = byName.get(name)?.document.parent;
      if (parent !== undefined) consulted.add(parent);
    }
    this.#consulted = consulted;

    // A rule that cannot be read fails every node, and would keep the other rules from being judged.
    const isUnreadable = ({ document }: StoredGroup): boolean => document.rule === 'unreadable';
    const within = [...consulted].flatMap((name) => byName.get(name) ?? []);
    const set = new GroupSet(
      within.map((group) =>
        isUnreadable(group) ? { ...group, document: { ...group.document, rule: undefined } } : group,
      ),
    );
    const { sources } = this.#fleet;
    const { name } = this.#node;
    const { groups, missing, undecided } = await sources.withCertificate(name, sources.known(name), (recall) =>
      sources.selectNow(set, this.#node, this.#listed, {
        ...recall,
        certificate: () => (this.#certificate ??= recall.certificate()),
      }),
    );
    const reached = [...groups, ...undecided.flatMap(({ group }) => group.lineage)];
    this.groups = new Set([
      ...reached.flatMap(({ name, document }) => [name, document.parent ?? name]),
      ...missing,
      ...within.filter(isUnreadable).map(({ name }) => name.toLowerCase()),
    ]);
  }

  #mayMatch({ document: { rule } }: StoredGroup): boolean {
    return rule === 'unreadable' || (rule !== undefined && judge(rule, this.#node) !== false);
  }
}
