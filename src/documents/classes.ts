import { quoted } from '../base/text/one-line.js';
import type { Draft } from './document.js';
import { explainBadName, presentField } from './field.js';
import type { Classification } from './types.js';
import { checkUnexpandedClassParameter } from './unexpanded.js';
import { kindOf, nameIn, type Path, type YamlEntry, type YamlNode } from './yaml/node.js';
import type { Report } from './yaml/report.js';
import { equalValues, type Value } from './yaml/value.js';

type Parameters = ReadonlyMap<string, Value>;

const CLASS_NAME = /^[a-z]\w*(?:::[a-z]\w*)*$/i;
const NO_PARAMETERS: Parameters = new Map();

/** `classes` as a map, a list, a list with some parameters, or one name. */
export function readClasses(draft: Draft): Classification['classes'] {
  const { report } = draft;
  const classes = new Map<string, Parameters>();
  const field = presentField(draft, 'classes');
  for (const entry of field ? declarationsIn(field, report) : []) {
    const name = readClassName(entry.key, report);
    if (name === undefined) continue;
    const parameters = entry.node === entry.key ? NO_PARAMETERS : readClassParameters(entry, ['classes', name], report);
    const earlier = classes.get(name);
    if (earlier && (parameters.size === 0 || equalValues(earlier, parameters))) continue;
    if (earlier?.size) {
      const message = 'the class is declared twice with different parameters';
      report.error({ message, mend: 'join the two declarations' }, entry.key.at, ['classes', name]);
    }
    // Puppet evaluates classes with parameters in their own order, so the declaration that has them sets the place.
    classes.delete(name);
    classes.set(name, parameters);
    draft.place?.('classes', name, entry);
  }
  return classes;
}

/** For a class given by name alone, the entry's key and node are the same. */
function declarationsIn(node: YamlNode, report: Report): YamlEntry[] {
  if (node.entries) return [...node.entries.values()];
  if (!node.items) return [{ key: node, node }];
  return node.items.flatMap((item) => {
    if (!item.entries || item.entries.size === 1) return declarationsIn(item, report);
    const message = `a list item has ${item.entries.size} keys where one class is expected`;
    report.error({ message, mend: 'give each class its own dash, and indent its parameters past its name' }, item.at, [
      'classes',
    ]);
    return [];
  });
}

function readClassName(node: YamlNode, report: Report): string | undefined {
  const written = node.value === null ? '' : (nameIn(node) ?? '');
  const name = written.startsWith('::') ? written.slice(2) : written;
  if (CLASS_NAME.test(name)) return name.toLowerCase();
  const fix = /[\s,]/.test(name.trim())
    ? 'write each class as a list item of its own'
    : 'use letters, digits and underscores, start with a letter, and join the parts with "::"';
  report.error(explainBadName(written, 'a class name', fix), node.at, ['classes']);
  return undefined;
}

function readClassParameters({ key, node }: YamlEntry, path: Path, report: Report): Parameters {
  if (node.value === false) {
    report.warn(
      { message: 'Puppet applies a class even when it is set to false', mend: 'remove the class to leave it out' },
      key.at,
      path,
    );
  } else if (!node.entries && kindOf(node) !== 'empty' && node.items?.length !== 0) {
    const message = `the class is given ${kindOf(node)} where its parameters belong`;
    report.error(
      { message, mend: 'write a map of "name: value" lines, or {} for none' },
      node.items ? key.at : node.at,
      path,
    );
  }
  if (!node.entries?.size) return NO_PARAMETERS;

  const parameters = new Map<string, Value>();
  for (const entry of node.entries.values()) {
    const name = nameIn(entry.key) ?? '';
    if (name === '<<') {
      report.error(
        { message: `${quoted(name)} is not a parameter name`, mend: 'merge a map, or remove the key' },
        entry.key.at,
        path,
      );
    }
    report.checkScalars(entry.node, [...path, name], checkUnexpandedClassParameter);
    parameters.set(name, entry.node.value);
  }
  return parameters;
}
