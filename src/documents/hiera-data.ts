import type { Draft } from './document.js';
import type { HieraData } from './types.js';
import { checkUnexpanded } from './unexpanded.js';
import { kindOf, nameIn, type Path, type YamlEntry, type YamlNode } from './yaml/node.js';
import type { Report } from './yaml/report.js';
import type { Value } from './yaml/value.js';

type Values = ReadonlyMap<string, Value>;

/** The top-scope variable that carries the data to the Hiera backend in `puppet/`. */
export const DATA_PARAMETER = 'puppet_enc_data';
export const LOOKUP_OPTIONS = 'lookup_options';

/** The paths of the two maps, in a document and in explanations. */
export const DATA_PATH: Path = ['data'];
export const OPTIONS_PATH: Path = ['data', LOOKUP_OPTIONS];

const NO_VALUES: Values = new Map();
export const NO_DATA: HieraData = { values: NO_VALUES, lookupOptions: NO_VALUES };

/** Undefined when there is no key at all. */
export function hieraData(values: Values, lookupOptions: Values): HieraData | undefined {
  return values.size + lookupOptions.size === 0 ? undefined : { values, lookupOptions };
}

/** The data as one map, as Hiera reads it. */
export function dataValue({ values, lookupOptions }: HieraData): Values {
  return lookupOptions.size === 0 ? values : new Map(values).set(LOOKUP_OPTIONS, lookupOptions);
}

/** The class parameter that Puppet fills in from a key such as `ntp::servers`, if there is such a class. */
export function parameterNamedBy(key: string): readonly [className: string, parameter: string] | undefined {
  const at = key.lastIndexOf('::');
  return at > 0 && /^[\w:]+$/.test(key) ? [key.slice(0, at), key.slice(at + 2)] : undefined;
}

export function readData({ fields, report }: Draft): HieraData | undefined {
  const field = fields.get('data');
  if (!field) return undefined;
  const values = new Map<string, Value>();
  const lookupOptions = new Map<string, Value>();
  const take = (into: Map<string, Value>, prefix: Path, { key, node }: YamlEntry): void => {
    const name = nameIn(key) ?? '';
    report.checkScalars(node, [...prefix, name], checkUnexpanded);
    into.set(name, node.value);
  };
  for (const entry of entriesOf(field.node, DATA_PATH, report)) {
    if (entry.key.value !== LOOKUP_OPTIONS) take(values, DATA_PATH, entry);
    else for (const option of entriesOf(entry.node, OPTIONS_PATH, report)) take(lookupOptions, OPTIONS_PATH, option);
  }
  return hieraData(values, lookupOptions);
}

/** Puppet ignores a top-level `data`, so a stored document may use the word for something else and must still be served. */
function entriesOf(node: YamlNode, path: Path, report: Report): Iterable<YamlEntry> {
  if (!node.entries && node.value !== null) {
    const message = `the value of "${path.at(-1)}" is ${kindOf(node)}, not a map, and has no effect`;
    report.warn({ message, mend: 'write a "key: value" line for each Hiera key, without dashes' }, node.at, path);
  }
  return node.entries?.values() ?? [];
}
