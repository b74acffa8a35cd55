import { dataValue, NO_DATA } from '../../documents/hiera-data.js';
import type { HostDocument } from '../../documents/types.js';
import { renderYaml } from '../../documents/yaml/render.js';
import { equalValues, type Value } from '../../documents/yaml/value.js';
import { FIELDS, type Field, namesIn, type Origin } from './origin.js';

const OWN_META: readonly unknown[] = ['address', 'tags', 'source'];
const NOUNS: Readonly<Record<Field, string>> = {
  classes: 'class',
  parameters: 'parameter',
  environment: 'environment',
  groups: 'group',
};

export const EMPTY_HOST: HostDocument = { classes: new Map(), parameters: new Map(), groups: [], meta: new Map() };

/** The stored host, with what the last import put there replaced by what this one found. The rest is kept. */
export function mergeHost(stored: HostDocument, { imported }: Origin, found: HostDocument): HostDocument {
  const [had, has] = [namesIn(stored), namesIn(found)];
  const names = (field: Field): readonly string[] => {
    const same = equalValues(imported[field], has[field]) && has[field].every((name) => had[field].includes(name));
    // Order can decide a catalog, so an order made by hand stays for as long as the state's list does.
    return same
      ? had[field]
      : [...new Set([...has[field], ...had[field].filter((name) => !imported[field].includes(name))])];
  };
  const parameter = (name: string): Value => (found.parameters.has(name) ? found : stored).parameters.get(name) ?? null;
  return {
    classes: new Map(names('classes').map((name) => [name, stored.classes.get(name) ?? new Map()])),
    parameters: new Map(names('parameters').map((name) => [name, parameter(name)])),
    environment: names('environment')[0],
    data: stored.data,
    description: stored.description,
    groups: names('groups'),
    meta: new Map([...found.meta, ...[...stored.meta].filter(([key]) => !OWN_META.includes(key))]),
  };
}

export function renderHost({
  classes,
  parameters,
  environment,
  data,
  description,
  groups,
  meta,
}: HostDocument): Buffer {
  const declarations = [...classes].map(([name, given]): Value => (given.size > 0 ? new Map([[name, given]]) : name));
  const fields = new Map<string, Value>(description === undefined ? [] : [['description', description]]);
  fields.set('classes', declarations);
  if (parameters.size > 0) fields.set('parameters', parameters);
  if (data) fields.set('data', dataValue(data));
  if (environment !== undefined) fields.set('environment', environment);
  if (groups.length > 0) fields.set('groups', groups);
  return Buffer.from(renderYaml(fields.set('meta', meta)));
}

/** What differs, by name and never by value: `+class ntp`, `-group web`, `~parameter zone`. */
export function describeChanges(before: HostDocument, after: HostDocument): string[] {
  const [had, has] = [namesIn(before), namesIn(after)];
  const changes = FIELDS.flatMap((field) => {
    const values = (host: HostDocument, name: string): Value | undefined =>
      field === 'classes' || field === 'parameters' ? host[field].get(name) : undefined;
    const label = (sign: string, name: string): string => `${sign}${NOUNS[field]} ${name}`;
    const kept = has[field].filter((name) => had[field].includes(name));
    const reordered =
      field !== 'parameters' &&
      !equalValues(
        kept,
        had[field].filter((name) => kept.includes(name)),
      );
    const withParameters = (name: string): string =>
      field === 'classes' && before.classes.get(name)?.size ? ' and its parameters' : '';
    return [
      ...has[field].filter((name) => !kept.includes(name)).map((name) => label('+', name)),
      ...had[field].filter((name) => !kept.includes(name)).map((name) => label('-', name + withParameters(name))),
      ...kept.filter((name) => !equalValues(values(before, name), values(after, name))).map((name) => label('~', name)),
      ...(reordered ? [label('~', 'order')] : []),
    ];
  });
  const meta = [...new Set([...before.meta.keys(), ...after.meta.keys()])]
    .filter(
      (key) => key !== 'source' && before !== EMPTY_HOST && !equalValues(before.meta.get(key), after.meta.get(key)),
    )
    .map((key) => `${after.meta.has(key) ? '~' : '-'}meta.${key}`);
  const kept = new Set(onlyByHand(after));
  const dropped = onlyByHand(before).filter((label) => !kept.has(label));
  return [...changes, ...dropped.map((label) => `-${label}`), ...meta];
}

/** The parts of a host that no import writes. */
function onlyByHand({ data = NO_DATA, description }: HostDocument): string[] {
  return [
    ...[...dataValue(data).keys()].map((key) => `data ${key}`),
    ...(description === undefined ? [] : ['description']),
  ];
}

/** What a stored host holds beyond what was imported. */
export function addedByHand(stored: HostDocument, origin: Origin): string[] {
  const own = mergeHost(stored, origin, EMPTY_HOST);
  const tuned = origin.imported.classes.filter((name) => stored.classes.get(name)?.size);
  return [
    ...FIELDS.flatMap((field) => namesIn(own)[field].map((name) => `${NOUNS[field]} ${name}`)),
    ...tuned.map((name) => `the parameters of class ${name}`),
    ...onlyByHand(stored),
    ...[...own.meta.keys()].map((key) => `meta.${key}`),
  ];
}
