import type { Classification } from './types.js';
import { renderYaml } from './yaml/render.js';
import type { Value, ValueMap } from './yaml/value.js';

/** The ENC answer. `classes` is always a map, and an absent environment stays absent so that the agent's own holds. */
export function answerValue({ classes, parameters, environment }: Classification): ValueMap {
  const answer = new Map<string, Value>().set('classes', classes).set('parameters', parameters);
  return environment === undefined ? answer : answer.set('environment', environment);
}

export function renderAnswer(classification: Classification): string {
  return renderYaml(answerValue(classification));
}
