import type { Classification } from './types.js';

type Written = [
  classes: [name: string, parameters: string[]][],
  parameters: string[],
  environment?: string | null,
  data?: [values: string[], lookupOptions: string[]],
];

/**
 * A document without its values, as text: which classes it has, and which keys it sets. A host beats every group, so
 * that is all it takes to tell whether a change to groups changes the host's answer.
 */
export function outlineOf({ classes, parameters, environment, data }: Classification): string {
  const written: Written = [[...classes].map(([name, values]) => [name, [...values.keys()]]), [...parameters.keys()]];
  if (data) return JSON.stringify([...written, environment, [[...data.values.keys()], [...data.lookupOptions.keys()]]]);
  return JSON.stringify(environment === undefined ? written : [...written, environment]);
}

/** A document with the outline's classes and keys, and null for every value. */
export function readOutline(outline: string): Classification {
  const [classes, parameters, environment, data]: Written = JSON.parse(outline);
  const blank = (names: readonly string[]): Map<string, null> => new Map(names.map((name) => [name, null]));
  return {
    classes: new Map(classes.map(([name, names]) => [name, blank(names)])),
    parameters: blank(parameters),
    environment: environment ?? undefined,
    data: data && { values: blank(data[0]), lookupOptions: blank(data[1]) },
  };
}
