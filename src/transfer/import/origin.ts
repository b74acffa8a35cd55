import { decodeText } from '../../base/text/decode.js';
import type { HostDocument } from '../../documents/types.js';
import { isList, isMap, type Value, type ValueMap } from '../../documents/yaml/value.js';

const TOOL = 'puppet-enc import';
const VERSION = 1n;

export const FIELDS = ['classes', 'parameters', 'environment', 'groups'] as const;
export type Field = (typeof FIELDS)[number];

/** What an import records in `meta.source`. */
export interface Origin {
  /** The state's lineage, or the name that `--source` gave it. */
  readonly state?: string;
  /** The lineage's serial when the host was last written. */
  readonly serial?: number;
  readonly resource: string;
  /** The names in each field that came from the state. Any other was added by hand. */
  readonly imported: Readonly<Record<Field, readonly string[]>>;
}

export function namesIn({ classes, parameters, environment, groups }: HostDocument): Record<Field, readonly string[]> {
  return {
    classes: [...classes.keys()],
    parameters: [...parameters.keys()],
    environment: environment === undefined ? [] : [environment],
    groups,
  };
}

/** A quick test that saves parsing most of a large fleet's documents. */
export function mayHaveOrigin(bytes: Uint8Array): boolean {
  return decodeText(bytes).text.includes(TOOL);
}

/** Nothing for a host that no import of this version wrote. */
export function originOf({ meta }: HostDocument): Origin | undefined {
  const source = meta.get('source');
  if (!isMap(source) || source.get('tool') !== TOOL || source.get('version') !== VERSION) return undefined;
  const [state, serial, resource] = ['state', 'serial', 'resource'].map((key) => source.get(key));
  if (typeof resource !== 'string') return undefined;
  const names = (field: Field): string[] => {
    const listed = source.get(field);
    return isList(listed) ? listed.map(String) : [];
  };
  return {
    state: typeof state === 'string' ? state : undefined,
    serial: typeof serial === 'bigint' ? Number(serial) : undefined,
    resource,
    imported: {
      classes: names('classes'),
      parameters: names('parameters'),
      environment: names('environment'),
      groups: names('groups'),
    },
  };
}

export function originValue({ state, serial, resource, imported }: Origin): ValueMap {
  const source = new Map<string, Value>([
    ['tool', TOOL],
    ['version', VERSION],
  ]);
  if (state !== undefined) source.set('state', state);
  if (serial !== undefined) source.set('serial', BigInt(serial));
  source.set('resource', resource);
  for (const field of FIELDS) if (imported[field].length > 0) source.set(field, imported[field]);
  return source;
}
