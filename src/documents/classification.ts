import { quoted } from '../base/text/one-line.js';
import { readClasses } from './classes.js';
import type { Draft } from './document.js';
import { explainBadName, presentField } from './field.js';
import type { Classification } from './types.js';
import { kindOf, nameIn, type Remark } from './yaml/node.js';
import type { Value } from './yaml/value.js';

export const CLASSIFICATION_KEYS: readonly string[] = ['classes', 'parameters', 'environment'];

const RESERVED_VARIABLES: readonly string[] = ['facts', 'server_facts', 'title', 'name', 'module_name'];

const IGNORED_VARIABLES: ReadonlyMap<string, Remark> = new Map([
  ['trusted', { message: 'Puppet sets $trusted itself and drops this parameter', mend: 'rename it' }],
  [
    'environment',
    { message: 'a parameter does not set the environment', mend: 'write "environment:" at the top level' },
  ],
]);

/** The three fields that hosts and groups share. */
export function readClassification(draft: Draft): Classification {
  const classes = readClasses(draft);
  const parameters = readParameters(draft);
  const environment = readEnvironment(draft);
  return environment === undefined ? { classes, parameters } : { classes, parameters, environment };
}

function readParameters(draft: Draft): Classification['parameters'] {
  const { report } = draft;
  const parameters = new Map<string, Value>();
  const field = presentField(draft, 'parameters');
  if (field && !field.entries && field.items?.length !== 0) {
    const remark = {
      message: `the value is ${kindOf(field)}, not a map`,
      mend: 'write "name: value" lines without dashes, or {} for none',
    };
    report.error(remark, field.at, ['parameters']);
  }
  for (const { key, node } of field?.entries?.values() ?? []) {
    // Puppet names the variable after the key's value, so that "on" becomes $true.
    const name = `${key.value ?? ''}`;
    const path = ['parameters', name];
    if (RESERVED_VARIABLES.includes(name) || /^\d+$/.test(name)) {
      const message = `Puppet reserves the variable ${quoted(name)}, and no catalog would compile`;
      report.error({ message, mend: 'rename the parameter' }, key.at, path);
    }
    const ignored = IGNORED_VARIABLES.get(name);
    if (ignored) report.warn(ignored, key.at, path);
    report.checkScalars(key, path);
    report.checkScalars(node, path);
    parameters.set(name, node.value);
  }
  return parameters;
}

function readEnvironment(draft: Draft): string | undefined {
  const field = presentField(draft, 'environment');
  if (!field) return undefined;
  const name = nameIn(field);
  if (name !== undefined && /^\w+$/.test(name)) return name;
  const remark =
    name === undefined
      ? {
          message: `the value is ${kindOf(field)}, not a name`,
          mend: 'write one name, such as "environment: production"',
        }
      : explainBadName(name, 'an environment name', 'use only letters, digits and underscores');
  draft.report.error(remark, field.at, ['environment']);
  return undefined;
}
