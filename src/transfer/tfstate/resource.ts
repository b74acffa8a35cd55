/** Stands where Terraform marked a value as sensitive, so that nothing can copy it. */
export const SENSITIVE = Symbol('sensitive');

export type Attributes = Readonly<Record<string, unknown>>;

/** One instance of a resource, whatever the state's format. */
export interface Resource {
  /** As Terraform writes it: `module.app.aws_instance.web["a"]`. */
  readonly address: string;
  readonly type: string;
  readonly role: 'managed' | 'data' | 'deposed';
  /** Its `count` index or `for_each` key. */
  readonly key?: string | number;
  /** Nested, with sensitive values concealed. Only the attributes that the reader was asked for are kept. */
  readonly attributes: Attributes;
}

export interface State {
  /** The file, for messages. */
  readonly label: string;
  /** Absent from `terraform show -json`, and from the oldest states. */
  readonly lineage?: string;
  readonly serial?: number;
  readonly resources: readonly Resource[];
  /** The root module's outputs, with sensitive values concealed. */
  readonly outputs: Attributes;
  /** The encoding that was assumed, when the file was not valid Unicode. */
  readonly guessed?: string;
}

/** A part of the state has the wrong shape. Passing over it would let `--prune` remove the machines in it. */
export class Malformed extends Error {}

/** Modules inside modules, and lists and maps inside an attribute. */
export const MAX_DEPTH = 64;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The members of a list or a map; nothing for any other value. */
export function membersOf(value: unknown): [key: string, value: unknown][] {
  return typeof value === 'object' && value !== null ? Object.entries(value) : [];
}

export function memberOf(value: unknown, key: string): unknown {
  if (Array.isArray(value)) return /^\d+$/.test(key) ? value[Number(key)] : undefined;
  return isRecord(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

export function textOf(value: unknown): string | undefined {
  return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : undefined;
}

export function listOf<Item>(list: unknown, name: string, isItem: (item: unknown) => item is Item): Item[] {
  if (Array.isArray(list) && list.every(isItem)) return list;
  throw new Malformed(`"${name}" is not a list of objects`);
}
