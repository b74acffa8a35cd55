import { readFileSync, type Stats, statSync } from 'node:fs';
import { decodeText } from '../../base/text/decode.js';
import { readNodes } from '../../documents/yaml/read.js';
import { Report } from '../../documents/yaml/report.js';
import { isList, isMap, type Value } from '../../documents/yaml/value.js';

export const MAX_FACTS_BYTES = 8 * 1024 * 1024;

const AS_UTF8 = { encoding: 'utf8' } as const;
const YAML_LIMITS = { bytes: MAX_FACTS_BYTES, depth: 100, nodes: 2_000_000, expandedSize: 4 * MAX_FACTS_BYTES };
/** Puppet starts a YAML facts file with the Ruby class of its contents. */
const CLASS_TAG = /^--- +!ruby\/object:Puppet::Node::Facts/;

/** A file that may hold one node's facts. */
export interface FactFile {
  readonly path: string;
  readonly stats: Stats;
}

export interface SavedFacts {
  readonly values: object;
  /** When the agent gathered them, by its own clock. NaN if the file does not say. */
  readonly gatheredAt: number;
}

/** Undefined when there is no such file. Any other error is thrown. */
export function statFactFile(path: string): FactFile | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats && { path, stats };
}

/** The facts in a `.json` or `.yaml` file, or what is wrong with it. The contents are never quoted. */
export function readFactFile({ path, stats }: FactFile): SavedFacts | string {
  if (!stats.isFile() || stats.size > MAX_FACTS_BYTES) return `is not a file of at most ${MAX_FACTS_BYTES} bytes`;
  const text = readText(path);
  const { values, timestamp } = Object(path.endsWith('.json') ? parseJson(text) : parseYaml(text));
  const hasValues = typeof values === 'object' && values !== null && !Array.isArray(values);
  // YAML that is cut between two facts is still valid, but lacks the timestamp that Puppet writes after them.
  const cut = CLASS_TAG.test(text) && timestamp === undefined && values?._timestamp === undefined;
  return hasValues && !cut ? { values, gatheredAt: Date.parse(timestamp) } : 'is cut short or holds no facts';
}

/** Node reads UTF-8 in one call. Any other encoding shows in the result, and is read again as bytes. */
function readText(path: string): string {
  const text = readFileSync(path, AS_UTF8);
  const isOther = text.startsWith('\ufeff') || text.includes('\0') || text.includes('\ufffd');
  return isOther ? decodeText(readFileSync(path)).text : text;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function parseYaml(text: string): unknown {
  const root = readNodes(Buffer.from(text.replace(CLASS_TAG, '---')), new Report(), YAML_LIMITS);
  return root && asJsonData(root.value);
}

/** What JSON.parse gives for the same data, so that a rule reads both formats alike. */
function asJsonData(value: Value): unknown {
  if (isList(value)) return value.map(asJsonData);
  if (isMap(value)) return Object.fromEntries([...value].map(([key, item]) => [`${key}`, asJsonData(item)]));
  return typeof value === 'bigint' ? Number(value) : value;
}
