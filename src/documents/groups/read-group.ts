import { nearest } from '../../base/text/nearest.js';
import { CLASSIFICATION_KEYS, readClassification } from '../classification.js';
import { readDescription } from '../description.js';
import { type Draft, readDocument } from '../document.js';
import { presentField } from '../field.js';
import { explainForeignKey, ourKeyFor } from '../foreign-keys.js';
import { readGroupName } from '../group-name.js';
import type { Shape } from '../top-level.js';
import type { Classification, Finding, LineFinder } from '../types.js';
import { nameIn } from '../yaml/node.js';
import { readRule } from './read-rule.js';
import type { Rule } from './rule.js';

export interface GroupDocument extends Classification {
  readonly parent?: string | undefined;
  /** `unreadable` when the group may have a rule, so that nobody can tell which hosts are in it. */
  readonly rule?: Rule | 'unreadable' | undefined;
  readonly priority: number;
  readonly enroll: boolean;
  readonly description?: string | undefined;
}

/** With errors, `document` only says which nodes could be in the group, and must never be served. */
export interface GroupReading {
  readonly document: GroupDocument;
  readonly errors: readonly Finding[];
  readonly warnings: readonly Finding[];
  readonly lineOf: LineFinder;
}

const KEYS: readonly string[] = [...CLASSIFICATION_KEYS, 'parent', 'match', 'priority', 'enroll', 'description'];

/** Other classifiers' keys that are refused where ours is missing: ignoring one would leave out a group, or its parameters. */
const REFUSED_KEYS = /^(?:rules?|matches|hosts|nodes|members|groups?|inherits|extends|variables)$/;

const UNREADABLE: GroupDocument = {
  classes: new Map(),
  parameters: new Map(),
  rule: 'unreadable',
  priority: 0,
  enroll: true,
};

/** Reads a group's stored document. Never throws, whatever the bytes. */
export function readGroup(bytes: Uint8Array): GroupReading {
  const extras = new Set<string>();
  const explainExtra: Shape['explainExtra'] = (key, _node, fields) => {
    extras.add(key);
    const remark = explainForeignKey(key, 'group');
    return remark && { ...remark, refused: REFUSED_KEYS.test(key) && !fields.has(ourKeyFor(key) ?? '') };
  };
  const reading = readDocument(bytes, { keys: KEYS, explainExtra }, (draft) => buildGroup(draft, extras));
  if (reading.outcome === 'valid') return { errors: [], ...reading };
  const { partial = UNREADABLE, errors, warnings } = reading;
  const faulty = (key: string): boolean =>
    errors.some(({ path }) => path?.split('.')[0] === key) || [...extras].some((extra) => meantBy(extra) === key);
  const document: GroupDocument = {
    ...partial,
    ...(faulty('match') && { rule: 'unreadable' }),
    ...(faulty('parent') && { parent: undefined }),
    ...(faulty('enroll') && { enroll: true }),
  };
  return { document, errors, warnings, lineOf: () => undefined };
}

function meantBy(extra: string): string | undefined {
  return REFUSED_KEYS.test(extra) ? ourKeyFor(extra) : nearest(extra.trim(), KEYS);
}

function buildGroup(draft: Draft, extras: ReadonlySet<string>): GroupDocument {
  // An empty value, or one that is no map, may be what is left of a group that had a rule.
  if (draft.fields.size + extras.size === 0) return UNREADABLE;
  const rule = readMatch(draft);
  const parent = presentField(draft, 'parent');
  return {
    rule,
    parent: parent && readGroupName(parent, ['parent'], draft.report),
    priority: readPriority(draft),
    enroll: readEnroll(draft, rule !== undefined),
    ...readClassification(draft),
    ...readDescription(draft),
  };
}

function readMatch(draft: Draft): GroupDocument['rule'] {
  const entry = draft.fields.get('match');
  if (entry?.node.value === null) {
    const remark = { message: 'the key has no value, so the group has no rule', mend: 'give it one or remove the key' };
    draft.report.warn(remark, entry.key.at, ['match']);
  }
  if (!entry || entry.node.value === null) return undefined;
  return readRule(entry.node, draft.report) ?? 'unreadable';
}

function readPriority(draft: Draft): number {
  const field = presentField(draft, 'priority');
  const written = field ? (nameIn(field) ?? '') : '0';
  if (/^[-+]?\d{1,9}$/.test(written)) return Number(written);
  const remark = { message: 'the value is not a whole number of up to nine digits', mend: 'write one, such as 10' };
  draft.report.error(remark, field?.at, ['priority']);
  return 0;
}

function readEnroll({ fields, report }: Draft, hasRule: boolean): boolean {
  const node = fields.get('enroll')?.node;
  if (!node || node.value === null || node.value === false || node.value === 'false') return false;
  if (node.value !== true && node.value !== 'true') {
    report.error({ message: 'the value is not a boolean', mend: 'write true or false' }, node.at, ['enroll']);
  } else if (!hasRule) {
    const remark = { message: 'the group has no rule, so it enrolls nobody', mend: 'add "match", or remove the key' };
    report.warn(remark, node.at, ['enroll']);
  }
  return true;
}
