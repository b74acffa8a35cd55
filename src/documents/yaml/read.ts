import { decodeText } from '../../base/text/decode.js';
import type { Reading } from '../types.js';
import { Composer } from './compose.js';
import { YAML_LIMITS, type YamlLimits } from './limits.js';
import { offsetOf, Refusal, type YamlNode } from './node.js';
import { Report } from './report.js';
import { parseFirstDocument } from './syntax.js';
import type { Value } from './value.js';

/**
 * Reads YAML or JSON as Puppet would. An empty document is null. Never throws, whatever the bytes.
 * `lineOf` takes list items by their index: `['callers', '0', 'name']`.
 */
export function readYaml(bytes: Uint8Array, limits: Partial<YamlLimits> = {}): Reading<Value> {
  const report = new Report();
  const root = readNodes(bytes, report, { ...YAML_LIMITS, ...limits });
  if (root) report.checkScalars(root, []);
  const { errors, warnings } = report;
  if (!root || errors.length > 0) return { outcome: 'invalid', errors, warnings };
  return {
    outcome: 'valid',
    document: root.value,
    warnings,
    lineOf: (path) => {
      const at = offsetOf(root, path);
      return at === undefined ? undefined : report.lineAt(at);
    },
  };
}

/** The document's nodes, or undefined with the reason in the report. Scalars are left for `Report.checkScalars`. */
export function readNodes(bytes: Uint8Array, report: Report, limits: YamlLimits = YAML_LIMITS): YamlNode | undefined {
  if (bytes.length > limits.bytes) {
    const message = `the document has ${bytes.length} bytes, past the limit of ${limits.bytes}`;
    report.error({ message, mend: 'move bulky data out of it' });
    return undefined;
  }
  const { text, guessed } = decodeText(bytes);
  const composer = new Composer(limits, report);
  try {
    if (guessed?.startsWith('damaged'))
      throw new Refusal({ message: `the text is ${guessed}`, mend: 'save it again as UTF-8' });
    const events = parseFirstDocument(text, limits, report);
    if (guessed) {
      const remark = { message: `the text is not UTF-8, and was read as ${guessed}`, mend: 'save it as UTF-8' };
      report.warn(remark, Math.max(0, report.source.search(/\P{ASCII}/u)));
    }
    return composer.compose(events, !guessed && text.length === bytes.length);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    report.error(error.remark, error.at, composer.path.slice(0, 8));
    return undefined;
  }
}
