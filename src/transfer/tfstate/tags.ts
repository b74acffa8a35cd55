import type { Selector } from './attribute-path.js';
import type { MachineType, TagRecords } from './machine-types.js';
import { type Attributes, isRecord, membersOf, SENSITIVE, textOf } from './resource.js';

export type Tags = Map<string, string | typeof SENSITIVE>;

const PUPPET_TAG = /^(?:guestinfo\.)?(puppet_(?:classes|groups|environment|certname))$/i;
/** Where Windows images on OpenStack take the administrator's password from, among the tags. */
const PASSWORD_TAG = 'admin_pass';

/** A machine's tags, in order of name. The `puppet_*` tags are put in lower case. */
export function tagsOf(attributes: Attributes, type: MachineType, selector: Selector): Tags {
  const read = (source: string | TagRecords): [string, unknown][] =>
    typeof source === 'string'
      ? selector.select(attributes, source).flatMap(pairsIn)
      : pairsInRecords(attributes, source, selector);
  const metadata = (type.metadata ?? []).flatMap(read).filter(([key]) => PUPPET_TAG.test(key));
  const tags: Tags = new Map();
  for (const [key, value] of [...metadata, ...type.tags.flatMap(read)]) {
    const text = value === SENSITIVE ? value : textOf(value);
    if (text !== undefined && key !== PASSWORD_TAG) tags.set(PUPPET_TAG.exec(key)?.[1]?.toLowerCase() ?? key, text);
  }
  return new Map([...tags].sort(([one], [other]) => (one < other ? -1 : 1)));
}

function pairsIn(value: unknown): [string, unknown][] {
  if (isRecord(value)) return Object.entries(value);
  const words = typeof value === 'string' ? value.split(/[;,\s]+/) : Array.isArray(value) ? value : [value];
  // Any of the concealed words might be one that classifies the machine.
  if (words.includes(SENSITIVE)) return [['puppet_classes', SENSITIVE]];
  // Proxmox allows no colon in a tag, so a dot may follow one of our own keys.
  const split = (word: string): string[] => /^(puppet_[a-z]+(?=\.)|[^:=]+)[.:=]?(.*)$/is.exec(word)?.slice(1) ?? [];
  return joinRepeats(words.map((word) => split(textOf(word) ?? '')));
}

function pairsInRecords(attributes: Attributes, records: TagRecords, selector: Selector): [string, unknown][] {
  const members = selector.select(attributes, records.from).flatMap(membersOf);
  const at = (path: string, [key, value]: [string, unknown]): unknown => selector.select({ key, value }, path)[0];
  return joinRepeats(members.map((member) => [at(records.key, member), at(records.value, member)]));
}

/** Where a tag can hold no comma, a list is written by repeating its key. */
function joinRepeats(pairs: readonly unknown[][]): [string, unknown][] {
  const joined = new Map<string, unknown[]>();
  for (const [key, value = ''] of pairs) {
    if (typeof key === 'string') joined.set(key, [...(joined.get(key) ?? []), value]);
  }
  return [...joined].map(([key, values]) => [
    key,
    values.includes(SENSITIVE) ? SENSITIVE : values.map(textOf).filter(Boolean).join(','),
  ]);
}
