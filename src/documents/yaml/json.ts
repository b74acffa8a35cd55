import { Failure } from '../../base/failure.js';
import { oneLine } from '../../base/text/one-line.js';
import { YAML_LIMITS } from './limits.js';
import { renderFloat } from './render.js';
import { isMap, type Value } from './value.js';

/** Marks a Value that stands outside any Map, so that `renderJson` knows its numbers for floats. */
export class ExactValue {
  constructor(readonly value: Value) {}
}

/**
 * Like JSON.stringify, but Values survive: Maps are objects in their order, and bigints keep every digit.
 * A number inside a Map or an ExactValue is a float (`1.0`); any other, such as a line or a count, is written as usual.
 * Every control character is escaped, so the text is safe to print on a terminal.
 */
export function renderJson(value: unknown): string {
  return oneLine(render(value, false) ?? 'null');
}

function render(value: unknown, inValue: boolean): string | undefined {
  if (typeof value === 'bigint') return `${value}`;
  if (typeof value === 'number' && inValue && Number.isFinite(value)) return renderFloat(value);
  if (typeof value !== 'object' || value === null || ('toJSON' in value && typeof value.toJSON === 'function'))
    return JSON.stringify(value);
  if (value instanceof ExactValue) return render(value.value, true);
  if (Array.isArray(value)) return `[${value.map((item) => render(item, inValue) ?? 'null').join(',')}]`;
  const isValue = isMap(value);
  const members: string[] = [];
  for (const [key, item] of isValue ? value : Object.entries(value)) {
    const text = render(item, isValue);
    if (text !== undefined)
      members.push(`${JSON.stringify(typeof key === 'number' ? renderFloat(key) : `${key}`)}:${text}`);
  }
  return `{${members.join(',')}}`;
}

/**
 * The Value of what JSON.parse gave, with whole numbers as integers. JSON.parse has by then rounded big integers,
 * lost `1.0` and moved numeric keys first: where those matter, give the text to `readYaml`.
 */
export function fromJson(plain: unknown): Value {
  return convert(plain, 1);
}

function convert(plain: unknown, depth: number): Value {
  if (typeof plain === 'number') return Number.isInteger(plain) && Math.abs(plain) < 1e21 ? BigInt(plain) : plain;
  if (typeof plain === 'string' || typeof plain === 'boolean' || typeof plain === 'bigint') return plain;
  if (typeof plain !== 'object' || plain === null) return null;
  if (depth > YAML_LIMITS.depth) {
    throw new Failure('invalid', `the JSON nests past the limit of ${YAML_LIMITS.depth} levels; flatten the data`);
  }
  if (Array.isArray(plain)) return plain.map((item) => convert(item, depth + 1));
  const members = (isMap(plain) ? [...plain] : Object.entries(plain)).filter(([, item]) => item !== undefined);
  return new Map(members.map(([key, item]) => [key, convert(item, depth + 1)]));
}
