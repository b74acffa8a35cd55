import { JoinedMap } from './joined-map.js';

/**
 * Data as Puppet sees it. An integer is a bigint and a float is a number, so that `1`, `1.0` and
 * 9007199254740993 all survive. Maps keep their order, and their keys keep their types.
 */
export type Value = Scalar | readonly Value[] | ValueMap;
export type Scalar = null | boolean | string | bigint | number;
export type ValueMap = ReadonlyMap<Scalar, Value>;

export function isMap(value: unknown): value is ValueMap {
  return value instanceof Map || value instanceof JoinedMap;
}

export function isList(value: Value | undefined): value is readonly Value[] {
  return Array.isArray(value);
}

/** Whether two values are the same data. The order of a map's keys does not count; `1` and `1.0` differ. */
export function equalValues(a: Value | undefined, b: Value | undefined): boolean {
  if (isMap(a) && isMap(b)) return a.size === b.size && [...a].every(([key, item]) => equalValues(item, b.get(key)));
  if (isList(a) && isList(b)) return a.length === b.length && a.every((item, index) => equalValues(item, b[index]));
  return a === b || Object.is(a, b);
}
