/**
 * Data as Puppet sees it. An integer is a bigint and a float is a number, so that `1`, `1.0` and
 * 9007199254740993 all survive. Maps keep their order, and their keys keep their types.
 */
export type Value = Scalar | readonly Value[] | ValueMap;
export type Scalar = null | boolean | string | bigint | number;
export type ValueMap = ReadonlyMap<Scalar, Value>;

export function isMap(value: Value | undefined): value is ValueMap {
  return value instanceof Map;
}

export function isList(value: Value | undefined): value is readonly Value[] {
  return Array.isArray(value);
}
