import { quoted } from '../base/text/one-line.js';
import { readClasses } from './classes.js';
import type { Draft } from './document.js';
import { readEnvironment } from './environment.js';
import { presentField } from './field.js';
import { DATA_PARAMETER, readData } from './hiera-data.js';
import type { Classification } from './types.js';
import { checkUnexpanded } from './unexpanded.js';
import { kindOf, type Remark } from './yaml/node.js';
import type { Value } from './yaml/value.js';

export const CLASSIFICATION_KEYS: readonly string[] = ['classes', 'parameters', 'environment', 'data'];

const RESERVED_VARIABLES: readonly string[] = ['facts', 'server_facts', 'title', 'name', 'module_name'];

const DOUBTFUL_VARIABLES: ReadonlyMap<string, Remark> = new Map([
  ['trusted', { message: 'Puppet sets $trusted itself and drops this parameter', mend: 'rename it' }],
  [
    'environment',
    { message: 'a parameter does not set the environment', mend: 'write "environment:" at the top level' },
  ],
  [
    DATA_PARAMETER,
    {
      message: 'this parameter carries Hiera data, so a node that has both it and "data" gets no answer',
      mend: 'move its keys under "data" at the top level, or rename it',
    },
  ],
]);

/** The fields that hosts and groups share. */
export function readClassification(draft: Draft): Classification {
  const classes = readClasses(draft);
  const parameters = readParameters(draft);
  const environment = readEnvironment(draft);
  const data = readData(draft);
  if (data && parameters.has(DATA_PARAMETER)) {
    const message = `the data is sent as the parameter ${DATA_PARAMETER}, which the document sets too`;
    const remark = { message, mend: 'move the keys of that parameter under "data", or rename it' };
    draft.report.error(remark, draft.fields.get('data')?.key.at, ['data']);
  }
  if (data) return { classes, parameters, environment, data };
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
    const doubt = DOUBTFUL_VARIABLES.get(name);
    if (doubt) report.warn(doubt, key.at, path);
    report.checkScalars(key, path);
    report.checkScalars(node, path, checkUnexpanded);
    parameters.set(name, node.value);
  }
  return parameters;
}
