import type { Value, ValueMap } from './yaml/value.js';

/** What Puppet is told about a node. */
export interface Classification {
  /** Lower-case class names in order, each with its parameters. */
  readonly classes: ReadonlyMap<string, ReadonlyMap<string, Value>>;
  readonly parameters: ReadonlyMap<string, Value>;
  /** A name, or `agent-specified`. `enforcedEnvironment` gives what the answer has. */
  readonly environment?: string | undefined;
  /** Absent when there is none. */
  readonly data?: HieraData | undefined;
}

export interface HieraData {
  /** Every key but `lookup_options`. */
  readonly values: ReadonlyMap<string, Value>;
  /** The entries of `lookup_options`. Each is settled by itself, as Hiera settles them between its own levels. */
  readonly lookupOptions: ReadonlyMap<string, Value>;
}

export interface HostDocument extends Classification {
  readonly groups: readonly string[];
  /** Never shown to Puppet. */
  readonly meta: ValueMap;
  readonly description?: string | undefined;
}

/** An error or a warning about a document. */
export interface Finding {
  /** What is wrong, as a clause with no final stop. */
  readonly message: string;
  /** The fix, as a clause with no final stop. The name is part of the public JSON. */
  readonly mend: string;
  /** Counted from 1. */
  readonly line?: number;
  /** Where in the document, such as `classes.ntp.servers`. */
  readonly path?: string;
}

/** The line on which the entry at a path such as `['classes', 'ntp']` or `['groups', 'web']` was written. */
export type LineFinder = (path: readonly string[]) => number | undefined;

export type Reading<Document> =
  | {
      readonly outcome: 'valid';
      readonly document: Document;
      readonly warnings: readonly Finding[];
      readonly lineOf: LineFinder;
    }
  | { readonly outcome: 'invalid'; readonly errors: readonly Finding[]; readonly warnings: readonly Finding[] };
