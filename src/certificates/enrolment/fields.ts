import { quoted } from '../../base/text/one-line.js';
import { readYaml } from '../../documents/yaml/read.js';
import { isMap, type ValueMap } from '../../documents/yaml/value.js';

export const MAX_FIELDS_BYTES = 64 * 1024;

/** Reads a JSON or YAML map that may have only these keys. Empty text is an empty map. Errors never quote a value. */
export function readFields(bytes: Uint8Array, keys: readonly string[]): ValueMap {
  const reading = readYaml(bytes, { bytes: MAX_FIELDS_BYTES });
  const fields = reading.outcome === 'valid' ? (reading.document ?? new Map()) : undefined;
  const wanted = keys.join(', ');
  if (!isMap(fields)) {
    throw new Error(`it is not a JSON or YAML map of at most ${MAX_FIELDS_BYTES} bytes; write one with ${wanted}`);
  }
  for (const key of fields.keys()) {
    if (!keys.includes(`${key}`)) throw new Error(`it has the unknown key ${quoted(`${key}`, 24)}; use ${wanted}`);
  }
  return fields;
}
