/** Stands where Terraform marked a value as sensitive, so that nothing can copy it. */
export const SENSITIVE = Symbol('sensitive');

export type Attributes = Readonly<Record<string, unknown>>;

/** One instance of a resource, whatever the state's format. */
export interface Resource {
  /** As Terraform writes it: `module.app.aws_instance.web["a"]`. */
  readonly address: string;
  readonly type: string;
  readonly role: 'managed' | 'data' | 'deposed';
  /** Nested, with sensitive values concealed. Worked out on demand, since most resources are not machines. */
  attributes(): Attributes;
}

export interface State {
  /** The file, for messages. */
  readonly label: string;
  /** Absent from `terraform show -json`, and from the oldest states. */
  readonly lineage?: string;
  readonly serial?: number;
  readonly resources: readonly Resource[];
  /** The encoding that was assumed, when the file was not valid Unicode. */
  readonly guessed?: string;
}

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
