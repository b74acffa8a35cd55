import type { Scalar, Value } from './value.js';

/** What is wrong and what to do about it, each as a clause with no final stop. */
export interface Remark {
  readonly message: string;
  readonly mend: string;
}

/** A value with what the source said about it. An alias is the very node that it refers to. */
export interface YamlNode {
  readonly value: Value;
  /** Offset in the source. */
  readonly at: number;
  /** A scalar's text before it was given a type: `0644` where the value is 420. */
  readonly text?: string;
  /** Set where the author probably meant something other than the value. */
  readonly surprise?: Remark;
  readonly items?: readonly YamlNode[];
  readonly entries?: ReadonlyMap<Scalar, YamlEntry>;
}

export interface YamlEntry {
  readonly key: YamlNode;
  readonly node: YamlNode;
}

export type Path = readonly string[];

/** A value as its author wrote it, for places that want a name: `2024` and `on` are names there. */
export function nameIn(node: YamlNode): string | undefined {
  return typeof node.value === 'string' ? node.value : node.text;
}

/** What kind of thing a node is, for a message that must not show the value. */
export function kindOf({ value, items, entries }: YamlNode): string {
  if (items) return 'a list';
  if (entries) return 'a map';
  if (value === null || value === '') return 'empty';
  if (typeof value === 'string') return 'text';
  return typeof value === 'boolean' ? 'a boolean' : 'a number';
}

/** Where the entry at a path below a node was written. List items go by their index. */
export function offsetOf(node: YamlNode, path: Path, at = node.at): number | undefined {
  const [step, ...rest] = path;
  if (step === undefined) return at;
  const item = node.items?.[Number(step)];
  if (item) return offsetOf(item, rest);
  const entry =
    node.entries?.get(step) ?? [...(node.entries?.values() ?? [])].find(({ key }) => `${key.value}` === step);
  return entry && offsetOf(entry.node, rest, entry.key.at);
}

/** Ends the reading of a document that cannot be made into a value. */
export class Refusal extends Error {
  constructor(
    readonly remark: Remark,
    readonly at?: number,
  ) {
    super(remark.message);
  }
}
