import Type, { type Static, type TArray, type TImmutable, type TSchema } from 'typebox';

export const list = <Item extends TSchema>(item: Item, description?: string): TImmutable<TArray<Item>> =>
  Type.Immutable(Type.Array(item, description === undefined ? {} : { description }));

export const Origin = Type.Object({
  kind: Type.Enum(['host', 'group']),
  name: Type.String(),
  location: Type.String({ description: 'The key or the file' }),
});
export type Origin = Static<typeof Origin>;

const line = Type.Optional(Type.Integer({ description: 'Counted from 1' }));

/** A finding, and the document that it is about. */
export const PlacedFinding = Type.Object({
  ...Origin.properties,
  line,
  path: Type.Optional(Type.String()),
  message: Type.String(),
  mend: Type.String(),
});
export type PlacedFinding = Static<typeof PlacedFinding>;

export const PROBLEM_KINDS = [
  'invalid',
  'missing-group',
  'broken-group',
  'conflict',
  'source',
  'facts-unknown',
  'lost',
] as const;

/** Why a host gets no answer, or why a group can be in none. With `facts-unknown`, its answer only cannot be told here. */
export const Problem = Type.Object({
  kind: Type.Enum(PROBLEM_KINDS),
  reason: Type.String({ description: 'The findings on one line' }),
  findings: list(PlacedFinding),
});
export type Problem = Static<typeof Problem>;

export const Outcome = Type.Enum(['classified', 'unknown', 'invalid', 'unavailable']);

export const Shown = Type.Object({
  value: Type.Unknown(),
  text: Type.String({ description: 'The value as JSON text, for clients that would round big integers or lose 1.0' }),
});
export type Shown = Static<typeof Shown>;

const Place = Type.Object({ ...Origin.properties, line });

const Setting = Type.Object({
  ...Shown.properties,
  source: Place,
  why: Type.Enum(['host', 'child', 'priority', 'same', 'conflict'], { description: 'Why it is not the source' }),
});

export const Explanation = Type.Object({
  certname: Type.String(),
  outcome: Outcome,
  stored: Type.Boolean({ description: 'Whether the node has a host key' }),
  description: Type.Optional(Type.String({ description: "The host's own" })),
  problem: Type.Optional(Problem),
  answer: Type.Optional(Type.Unknown({ description: 'What /v1/enc gives as JSON' })),
  yaml: Type.Optional(Type.String({ description: 'What /v1/enc gives as YAML' })),
  groups: list(
    Type.Object({
      name: Type.String(),
      description: Type.Optional(Type.String()),
      parent: Type.Optional(Type.String()),
      priority: Type.Integer(),
      reasons: list(Type.Object({ kind: Type.Enum(['listed', 'rule', 'parent']), text: Type.String() })),
    }),
    'In the order in which their classes accumulate',
  ),
  classes: list(Type.Object({ name: Type.String(), sources: list(Place) })),
  values: list(
    Type.Object({
      path: list(
        Type.String(),
        '["environment"], ["parameters", NAME], ["classes", CLASS, NAME], ["data", KEY] or ["data", "lookup_options", KEY]',
      ),
      ...Type.Partial(Shown).properties,
      source: Type.Optional(Place),
      overrode: list(Setting, 'Every other setting of it. In a conflict there is no source, and all are here'),
    }),
  ),
  warnings: list(PlacedFinding),
  notes: list(Type.String()),
});
export type Explanation = Static<typeof Explanation>;

export const Change = Type.Object({
  path: list(Type.String(), 'As in an explanation; ["classes", CLASS] for a class, and ["classes"] for their order'),
  before: Type.Optional(Shown),
  after: Type.Optional(Shown),
});
export type Change = Static<typeof Change>;
