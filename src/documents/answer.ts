import { enforcedEnvironment } from './environment.js';
import { DATA_PARAMETER, dataValue } from './hiera-data.js';
import type { Classification } from './types.js';
import { renderYaml } from './yaml/render.js';
import type { Value, ValueMap } from './yaml/value.js';

/** The ENC answer. `classes` is always a map, and an absent environment stays absent so that the agent's own holds. */
export function answerValue(classification: Classification): ValueMap {
  const environment = enforcedEnvironment(classification);
  const answer = new Map<string, Value>()
    .set('classes', classification.classes)
    .set('parameters', answerParameters(classification));
  return environment === undefined ? answer : answer.set('environment', environment);
}

/** The top-scope variables that Puppet gets. The data is the last of them. */
export function answerParameters({ parameters, data }: Classification): Classification['parameters'] {
  return data ? new Map(parameters).set(DATA_PARAMETER, dataValue(data)) : parameters;
}

export function renderAnswer(classification: Classification): string {
  return renderYaml(answerValue(classification));
}
