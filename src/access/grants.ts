import { matchesGlob } from '../base/text/glob.js';
import { quoted } from '../base/text/one-line.js';
import type { Caller, Right } from './caller.js';

export const RIGHTS: readonly Right[] = ['classify', 'read', 'write', 'revoke'];

/** The certname patterns for which each right is held. */
export type Grants = Readonly<Partial<Record<Right, readonly string[]>>>;

/** A caller with the certname patterns for which it holds each right. */
export class Grantee implements Caller {
  readonly name: string;
  /** As the access file lists them. */
  readonly grants: Grants;
  readonly #effective: Grants;

  constructor(name: string, grants: Grants) {
    this.name = name;
    this.grants = grants;
    // Whoever may read a node may also classify it.
    this.#effective = { ...grants, classify: [...(grants.classify ?? []), ...(grants.read ?? [])] };
  }

  may(right: Right, certname: string): boolean {
    return fitsAny(this.patterns(right), certname);
  }

  wasGranted(right: Right, certname: string): boolean {
    return fitsAny(this.grants[right] ?? [], certname);
  }

  maySome(right: Right): boolean {
    return this.patterns(right).length > 0;
  }

  mayAll(right: Right): boolean {
    return this.patterns(right).includes('*');
  }

  patterns(right: Right): readonly string[] {
    return this.#effective[right] ?? [];
  }
}

function fitsAny(patterns: readonly string[], certname: string): boolean {
  return patterns.some((pattern) => pattern === '*' || matchesGlob(pattern, certname.toLowerCase()));
}

/** In lower case. A regular expression is refused, since as a pattern it would quietly match nothing. */
export function parsePattern(given: string): string {
  if (/^[\w.@+=:,~*?-]{1,255}$/.test(given) && !/^\.|\.$/.test(given)) return given.toLowerCase().replace(/\*+/g, '*');
  throw new Error(`${quoted(given)} is not a certname pattern; use a name with * and ?, such as "*.example.com"`);
}

export function parseCallerName(given: string): string {
  if (/^\w[\w.@-]{0,254}$/.test(given)) return given;
  throw new Error(`${quoted(given)} is not a caller's name; use letters, digits, dots, hyphens and underscores`);
}
