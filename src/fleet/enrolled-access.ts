import type { Right } from '../access/caller.js';
import { Failure } from '../base/failure.js';
import { matchesGlob } from '../base/text/glob.js';
import type { Fleet } from '../classifier/classifier.js';
import type { GroupSet } from '../documents/groups/group-set.js';
import { judge, type Rule } from '../documents/groups/rule.js';
import { countMembers, type Reader } from './lists.js';

/**
 * A name with no host key is whatever its caller typed. One that is limited to `*.web.example.com` can type
 * `db.web.example.com`, and so enter a group that was written for `db*`. This throws unless the node is real, or its
 * groups are ones that the caller could see without choosing the name.
 */
export async function checkEnrolledAccess(
  fleet: Fleet,
  reader: Reader,
  right: Right,
  certname: string,
  groups: readonly string[],
): Promise<void> {
  if (reader.mayAll(right)) return;
  const doubtful = groupsInDoubt(fleet, fleet.view.groups(), reader.patterns(right), certname, groups);
  if (doubtful.length === 0) return;
  const certificate = await fleet.sources.trusted.fetch(certname);
  if (certificate.data !== undefined) return;
  const visible = await countMembers(fleet, reader, right);
  if (doubtful.every((name) => visible.has(name))) return;
  if (certificate.failure !== undefined && fleet.sources.trusted.configured) {
    throw new Failure('unavailable', `only the CA can tell whether ${certname} is a real node: ${certificate.failure}`);
  }
  const cause = `${certname} has no host key, facts or certificate, and is in a group that none of the caller's hosts is in`;
  throw new Failure(
    'forbidden',
    `${cause}; store a host for it, or use a credential with the ${right} right for every name`,
  );
}

/** The groups of a node with no host key that neither its saved facts nor their own rules entitle a caller to. */
export function groupsInDoubt(
  { sources }: Fleet,
  set: GroupSet,
  patterns: readonly string[],
  certname: string,
  groups: readonly string[],
): string[] {
  const own = patterns.filter((pattern) => matchesGlob(pattern, certname));
  const meant = set.rules
    .candidates(certname)
    .filter(
      ({ rule }) => judge(rule, { name: certname }) === true && (isWithin(rule, own, certname) || covers(rule, own)),
    )
    .flatMap(({ group }) => group.lineage.map(({ name }) => name));
  const doubtful = groups.filter((name) => !meant.includes(name));
  // puppetserver saves facts only for a node that showed its certificate.
  return doubtful.length > 0 && sources.facts.read(certname).data !== undefined ? [] : doubtful;
}

/** Whether a rule takes in the name by a part that fits only the caller's names. */
function isWithin(rule: Rule, patterns: readonly string[], name: string): boolean {
  if (rule.op === 'not' || judge(rule, { name }) !== true) return false;
  if (rule.op !== 'compare') return rule.rules.some((part) => isWithin(part, patterns, name));
  const { glob } = rule;
  return glob !== undefined && patterns.some((pattern) => includesGlob(pattern, glob));
}

/** Whether a rule holds for every name of one of the caller's patterns. */
function covers(rule: Rule, patterns: readonly string[]): boolean {
  const holds = (part: Rule, pattern: string): boolean => {
    if (part.op === 'not') return false;
    if (part.op === 'compare') return part.glob !== undefined && includesGlob(part.glob, pattern);
    return part.rules[part.op === 'and' ? 'every' : 'some']((one) => holds(one, pattern));
  };
  return patterns.some((pattern) => holds(rule, pattern));
}

/** True only if every name that fits `inner` fits `outer`. A `?` must not be matched against a `*`, which may be longer. */
export function includesGlob(outer: string, inner: string): boolean {
  return !(outer.includes('?') && inner.includes('*')) && matchesGlob(outer, inner);
}
