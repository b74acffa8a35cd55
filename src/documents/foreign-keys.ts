import { quoted } from '../base/text/one-line.js';
import type { Remark } from './yaml/node.js';

/** Another classifier's word for one of our keys. */
interface ForeignKey {
  readonly ours: string;
  /** What to write in a group. */
  readonly fix: string;
  /** What to write in a host, where that differs. */
  readonly hostFix?: string;
}

const JOIN_A_GROUP = 'list groups under "groups" to join them; "match" belongs in a group document';
const MATCH: ForeignKey = { ours: 'match', fix: 'write "match"', hostFix: JOIN_A_GROUP };
const PARENT: ForeignKey = {
  ours: 'parent',
  fix: 'write "parent"',
  hostFix: 'list groups under "groups" to join them',
};
const PINS: ForeignKey = {
  ours: 'match',
  fix: 'write "match" with a list of the certnames, or list this group under "groups" in each host',
  hostFix: JOIN_A_GROUP,
};
const PARAMETERS: ForeignKey = { ours: 'parameters', fix: 'write "parameters"' };
const TRUMPS: ForeignKey = {
  ours: 'priority',
  fix: 'to make this group\'s environment win, give it a higher "priority" than the others that set one',
  hostFix: 'remove it: a host\'s "environment" always wins, and among groups the higher "priority" does',
};

const FOREIGN_KEYS: ReadonlyMap<string, ForeignKey> = new Map([
  ...['rule', 'rules', 'matches'].map((key) => [key, MATCH] as const),
  ...['pinned', 'pinned_nodes', 'pins', 'hosts', 'nodes', 'members'].map((key) => [key, PINS] as const),
  ...['group', 'groups', 'inherits', 'extends'].map((key) => [key, PARENT] as const),
  ...['variables', 'vars'].map((key) => [key, PARAMETERS] as const),
  ...['environment_trumps', 'override_environment'].map((key) => [key, TRUMPS] as const),
  [
    'config_data',
    { ours: 'data', fix: 'write "data", joining each class and parameter into one key, as in "ntp::servers"' },
  ],
]);

/** Our key for what another classifier calls `key`, in lower case. */
export function ourKeyFor(key: string): string | undefined {
  return FOREIGN_KEYS.get(key)?.ours;
}

/** Names our equivalent of another classifier's key. */
export function explainForeignKey(key: string, kind: 'host' | 'group'): Remark | undefined {
  const foreign = FOREIGN_KEYS.get(key);
  if (!foreign) return undefined;
  return {
    message: `a ${kind} has no key ${quoted(key)}`,
    mend: (kind === 'host' && foreign.hostFix) || foreign.fix,
  };
}
