import type { Classification } from './types.js';

type Written = [classes: [name: string, parameters: string[]][], parameters: string[], environment?: string];

/**
 * A document without its values, as text: which classes it has, and which keys it sets. A host beats every group, so
 * that is all it takes to tell whether a change to groups changes the host's answer.
 */
export function outlineOf({ classes, parameters, environment }: Classification): string {
  const written: Written = [[...classes].map(([name, values]) => [name, [...values.keys()]]), [...parameters.keys()]];
  return JSON.stringify(environment === undefined ? written : [...written, environment]);
}

/** A document with the outline's classes and keys, and null for every value. */
export function readOutline(outline: string): Classification {
  const [classes, parameters, environment]: Written = JSON.parse(outline);
  const blank = (names: readonly string[]): Map<string, null> => new Map(names.map((name) => [name, null]));
  return {
    classes: new Map(classes.map(([name, names]) => [name, blank(names)])),
    parameters: blank(parameters),
    environment,
  };
}
