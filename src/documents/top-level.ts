import { nearest } from '../base/text/nearest.js';
import { quoted } from '../base/text/one-line.js';
import { kindOf, nameIn, type Remark, type YamlEntry, type YamlNode } from './yaml/node.js';
import type { Report } from './yaml/report.js';

/** The top level of one kind of document. */
export interface Shape {
  /** In lower case. */
  readonly keys: readonly string[];
  /** What to say of a key that is known to be no misspelling, such as one that belongs in another kind of document. */
  readonly explainExtra?: (key: string, node: YamlNode, fields: ReadonlyMap<string, YamlEntry>) => Extra | undefined;
}

/** A warning, unless it is refused. */
export type Extra = Remark & { readonly refused?: boolean };

/** Other words for a key: a mistake where the key itself is missing, and ordinary data beside it. */
const SYNONYMS: Readonly<Record<string, string>> = { class: 'classes', param: 'parameters', params: 'parameters' };

/** Stored documents have words of their own that are near these, such as "beta" and "date", so a near miss only warns. */
const NEAR_ORDINARY_WORDS: readonly string[] = ['meta', 'data', 'description'];

/** The known top-level keys that a document has. Others are warned about, or refused where they look like a typo. */
export function readFields(root: YamlNode, shape: Shape, report: Report): Map<string, YamlEntry> {
  const fields = new Map<string, YamlEntry>();
  if (!root.entries) {
    const kind = kindOf(root);
    const message = kind === 'empty' ? 'the document is empty' : `the document is ${kind}, not a map`;
    const fix =
      kind === 'empty' ? 'write "classes: []" if no classes are meant' : 'put class names in a list under "classes:"';
    report.error({ message, mend: fix }, root.at);
    return fields;
  }
  const extras: YamlEntry[] = [];
  for (const entry of root.entries.values()) {
    const written = nameIn(entry.key) ?? '';
    const key = written.toLowerCase();
    if (key === written && shape.keys.includes(key)) {
      fields.set(key, entry);
    } else if (shape.keys.includes(key) && !root.entries.has(key) && !fields.has(key)) {
      fields.set(key, entry);
      report.warn(
        { message: `the key ${quoted(written)} is read as "${key}"`, mend: 'write it in lower case' },
        entry.key.at,
      );
    } else {
      extras.push(entry);
    }
  }
  for (const extra of extras) checkExtraKey(extra, fields, shape, report);
  if (!saysSomething(fields) && report.errors.length === 0) {
    const keys = shape.keys.filter((key) => !fields.has(key) && key !== 'description');
    const message = `the document has none of the keys ${keys.join(', ')}`;
    report.error({ message, mend: 'add one; write "classes: []" if no classes are meant' }, root.at);
  }
  return fields;
}

/** A description, or a `data` that is ignored, must not make a document of something that would give an empty catalog. */
function saysSomething(fields: ReadonlyMap<string, YamlEntry>): boolean {
  const data = fields.get('data');
  return fields.size > (fields.has('description') ? 1 : 0) + (data && !data.node.entries ? 1 : 0);
}

function checkExtraKey(
  { key, node }: YamlEntry,
  fields: ReadonlyMap<string, YamlEntry>,
  shape: Shape,
  report: Report,
): void {
  const written = nameIn(key) ?? '';
  if (/^(?! )\p{Zs}/u.test(written)) {
    report.error(
      { message: 'the line is indented with no-break spaces or their like', mend: 'use ordinary spaces' },
      key.at,
    );
    return;
  }
  const explained = shape.explainExtra?.(written.toLowerCase(), node, fields);
  if (explained) {
    const { message, mend, refused } = explained;
    report[refused ? 'error' : 'warn']({ message, mend }, key.at);
    return;
  }
  const meant = intendedKey(written.toLowerCase(), fields, shape);
  if (meant !== undefined && !NEAR_ORDINARY_WORDS.includes(meant)) {
    const fix = fields.has(meant) ? `move its contents under "${meant}", or remove it` : `write "${meant}"`;
    report.error({ message: `the key ${quoted(written)} looks like a typo for "${meant}"`, mend: fix }, key.at);
    return;
  }
  const fix =
    meant === 'data' && node.entries && !fields.has(meant)
      ? 'write "data" if these are Hiera keys, or remove it'
      : `remove it, or move it under one of ${shape.keys.join(', ')}`;
  report.warn({ message: `the key ${quoted(written)} is unknown and has no effect`, mend: fix }, key.at);
}

function intendedKey(key: string, fields: ReadonlyMap<string, YamlEntry>, shape: Shape): string | undefined {
  // Such prefixes mark a key that only holds an anchor, or one put aside on purpose.
  if (/^(?:[_.]|x[-_])/.test(key) || shape.keys.includes(key)) return undefined;
  const synonym = Object.hasOwn(SYNONYMS, key) ? SYNONYMS[key] : undefined;
  if (synonym) return fields.has(synonym) ? undefined : synonym;
  return nearest(key.trim(), shape.keys);
}
