import { readFields, type Shape } from './top-level.js';
import type { LineFinder, Reading } from './types.js';
import { offsetOf, type Path, type YamlEntry } from './yaml/node.js';
import { readNodes } from './yaml/read.js';
import { Report } from './yaml/report.js';

/** A document being read. Field readers report what is wrong and carry on, so that one pass finds every fault. */
export interface Draft {
  /** The known top-level keys that are present, in lower case. */
  readonly fields: ReadonlyMap<string, YamlEntry>;
  readonly report: Report;
  /** Tells `lineOf` where a name was written, when that is not simply a key of its field. Absent unless lines are wanted. */
  readonly place?: (field: string, name: string, entry: YamlEntry) => void;
}

/** `partial` is what `build` made of an invalid document whose YAML could be parsed. It must never be served. */
export type DraftReading<Document> = Reading<Document> & { readonly partial?: Document };

/** Reads a document of a given shape. `build` must be pure: it runs again if `lineOf` is ever called. */
export function readDocument<Document>(
  bytes: Uint8Array,
  shape: Shape,
  build: (draft: Draft) => Document,
): DraftReading<Document> {
  const report = new Report();
  const { errors, warnings } = report;
  const root = readNodes(bytes, report);
  if (!root) return { outcome: 'invalid', errors, warnings };
  const document = build({ fields: readFields(root, shape, report), report });
  if (errors.length > 0) return { outcome: 'invalid', errors, warnings, partial: document };
  return { outcome: 'valid', document, warnings, lineOf: lazyLineFinder(bytes, shape, build) };
}

/** Few documents are ever asked for a line, so a reading keeps the bytes and not the far larger nodes. */
function lazyLineFinder(bytes: Uint8Array, shape: Shape, build: (draft: Draft) => unknown): LineFinder {
  let finder: LineFinder | undefined;
  return (path) => {
    finder ??= lineFinder(bytes, shape, build);
    return finder(path);
  };
}

function lineFinder(bytes: Uint8Array, shape: Shape, build: (draft: Draft) => unknown): LineFinder {
  const report = new Report();
  const root = readNodes(bytes, report);
  const fields = root ? readFields(root, shape, report) : new Map<string, YamlEntry>();
  const placed = new Map<string, YamlEntry>();
  build({ fields, report, place: (field, name, entry) => placed.set(`${field}/${name}`, entry) });

  const lineBelow = (entry: YamlEntry | undefined, path: Path): number | undefined => {
    const at = entry && offsetOf(entry.node, path, entry.key.at);
    return at === undefined ? undefined : report.lineAt(at);
  };
  return ([field = '', ...below]) => {
    const named = below.length > 0 ? placed.get(`${field}/${below[0]}`) : undefined;
    return named ? lineBelow(named, below.slice(1)) : lineBelow(fields.get(field), below);
  };
}
