import { matchesGlob } from '../base/text/glob.js';
import type { Fleet } from '../classifier/classifier.js';
import type { GroupSet } from '../documents/groups/group-set.js';
import { judge, type Rule } from '../documents/groups/rule.js';

/** The groups of a node with no host key that neither its facts nor their own rules entitle a caller to. */
export function groupsInDoubt(
  { sources }: Fleet,
  set: GroupSet,
  patterns: readonly string[],
  certname: string,
  groups: readonly string[],
): string[] {
  const own = patterns.filter((pattern) => matchesGlob(pattern, certname));
  const meant = set.rules
    .judge({ name: certname })
    .matched.filter(({ rule }) => isWithin(rule, own, certname) || covers(rule, own))
    .flatMap(({ group }) => group.lineage.map(({ name }) => name));
  const doubtful = groups.filter((name) => !meant.includes(name));
  // puppetserver saves or sends facts only for a node that showed its certificate.
  return doubtful.length > 0 && sources.known(certname).facts().data !== undefined ? [] : doubtful;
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
