import { decodeText } from '../base/text/decode.js';
import type { Group, GroupRule, GroupSet } from '../documents/groups/group-set.js';
import { judge } from '../documents/groups/rule.js';
import { RuleIndex } from '../documents/groups/rule-index.js';

/**
 * Tells whether a node could be in one of some groups, or below one, before or after a change to them. It asks for no
 * facts and no certificate, so a node that is out of reach is so on every service, whatever its facts become.
 */
export class Reach {
  /** The groups, and those below them. */
  readonly groups: ReadonlySet<string>;
  readonly #sets: readonly GroupSet[];
  readonly #rules: readonly RuleIndex<GroupRule>[];

  /** The names are in lower case. */
  constructor(names: ReadonlySet<string>, sets: readonly GroupSet[]) {
    const isAtOrBelow = ({ lineage }: Group): boolean => lineage.some(({ name }) => names.has(name));
    this.groups = new Set(sets.flatMap(({ groups }) => groups.filter(isAtOrBelow).map(({ name }) => name)));
    this.#sets = names.size > 0 ? sets : [];
    // A child's rule counts in both sets: it is wider in one that lacks the parent.
    this.#rules = sets.map(
      ({ rules }) => new RuleIndex(rules.items.filter(({ group }) => this.groups.has(group.name))),
    );
  }

  /** `listed` is undefined for a node with no host key. */
  includes(certname: string, listed: readonly string[] | undefined): boolean {
    if (this.#sets.some(({ unreadable }) => unreadable)) return true;
    if (!listed && !this.#sets.some(({ enrolls }) => enrolls)) return false;
    if (listed?.some((group) => this.groups.has(group))) return true;
    const node = { name: certname };
    return this.#rules.some((rules) => rules.candidates(certname).some(({ rule }) => judge(rule, node) !== false));
  }
}

/** Gives a quick test that is true of every host that lists one of the groups. It spares parsing most of a large fleet. */
export function mayListOneOf(groups: ReadonlySet<string>): (host: Uint8Array) => boolean {
  // An escape or a tag can spell a name in another way.
  const words = /[\w.-]+|[\\!]/g;
  const isSign = (word: string): boolean => groups.has(word) || word === '\\' || word === '!';
  return (host) => groups.size > 0 && (decodeText(host).text.toLowerCase().match(words) ?? []).some(isSign);
}
