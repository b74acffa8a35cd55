import { quoted } from '../base/text/one-line.js';
import { CLASSIFICATION_KEYS, readClassification } from './classification.js';
import { readDescription } from './description.js';
import { type Draft, readDocument } from './document.js';
import { presentField } from './field.js';
import { explainForeignKey } from './foreign-keys.js';
import { readGroupName } from './group-name.js';
import type { Shape } from './top-level.js';
import type { HostDocument, Reading } from './types.js';
import { kindOf, type Remark, type YamlNode } from './yaml/node.js';
import { isMap, type ValueMap } from './yaml/value.js';

const GROUP_ONLY_KEYS: readonly string[] = ['parent', 'match', 'priority', 'enroll'];
const HOST: Shape = { keys: [...CLASSIFICATION_KEYS, 'groups', 'meta', 'description'], explainExtra };
const NO_META: ValueMap = new Map();

/** Reads a host's stored document. Never throws, whatever the bytes. */
export function readHost(bytes: Uint8Array): Reading<HostDocument> {
  const reading = readDocument(bytes, HOST, buildHost);
  return reading.outcome === 'valid'
    ? reading
    : { outcome: 'invalid', errors: reading.errors, warnings: reading.warnings };
}

function buildHost(draft: Draft): HostDocument {
  const classification = readClassification(draft);
  return Object.assign(classification, { groups: readGroups(draft), meta: readMeta(draft) }, readDescription(draft));
}

function readGroups(draft: Draft): string[] {
  const field = presentField(draft, 'groups');
  if (!field) return [];
  const groups = new Set<string>();
  for (const item of field.items ?? [field]) {
    const name = readGroupName(item, ['groups'], draft.report);
    if (name === undefined || groups.has(name)) continue;
    groups.add(name);
    draft.place?.('groups', name, { key: item, node: item });
  }
  return [...groups];
}

/** Puppet never sees `meta`, so one of the wrong kind is no reason to fail a run. */
function readMeta(draft: Draft): ValueMap {
  const field = presentField(draft, 'meta');
  if (!field) return NO_META;
  if (isMap(field.value)) {
    draft.report.checkScalars(field, ['meta']);
    return field.value;
  }
  const remark = {
    message: `the value is ${kindOf(field)}, not a map, and is ignored`,
    mend: 'write "name: value" lines',
  };
  draft.report.warn(remark, field.at, ['meta']);
  return NO_META;
}

/** Inventories often carry `env` and `group` as plain labels. Puppet has always ignored those, so they only warn. */
function explainExtra(key: string, node: YamlNode): Remark | undefined {
  const message = `the key ${quoted(key)} has no effect on a host`;
  if (GROUP_ONLY_KEYS.includes(key))
    return { message, mend: 'move it to a group document, and name groups here under "groups"' };
  if (key === 'env') return { message, mend: 'write "environment" to set the environment, or move it under "meta"' };
  if (!/^group(?:id)?$/.test(key)) return explainForeignKey(key, 'host');
  return node.items ? undefined : { message, mend: 'write "groups" to join a group, or move it under "meta"' };
}
