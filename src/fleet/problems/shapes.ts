import Type, { type Static } from 'typebox';
import { Listing } from '../../certificates/listing.js';
import { list, PlacedFinding } from '../../documents/groups/shapes.js';
import { MAX_PAGE } from '../shapes.js';
import { KIND_NAMES, type Kind, SEVERITIES } from './kinds.js';

export const MAX_TALLIES = 1000;

export const CaState = Type.Object({
  state: Type.Enum(['ok', 'loading', 'failing', 'unconfigured'], {
    description: 'Unless it is ok, nothing is known of certificates',
  }),
  reason: Type.Optional(Type.String({ description: 'Why it is not ok' })),
  age_seconds: Type.Optional(Type.Integer({ description: "The age of the CA's list" })),
});
export type CaState = Static<typeof CaState>;

export type Counts = Partial<Record<Kind, number>>;
const Counts = Type.Unsafe<Counts>(
  Type.Object(Object.fromEntries(KIND_NAMES.map((kind) => [kind, Type.Optional(Type.Integer())])), {
    description: 'Problems of each kind. A kind that could not be checked is absent',
  }),
);

const Tally = Type.Object({
  distinct: Type.Integer(),
  top: list(Type.Object({ name: Type.String(), hosts: Type.Integer() }), `The ${MAX_TALLIES} most used`),
});
export type Tally = Static<typeof Tally>;

export const Overview = Type.Object({
  store: Type.Object({
    description: Type.String(),
    state: Type.Enum(['ok', 'stale']),
    reason: Type.Optional(Type.String({ description: 'Why it is stale' })),
  }),
  ca: CaState,
  hosts: Type.Integer(),
  failing: Type.Integer({ description: 'Hosts that get no answer. They have no environment or class below' }),
  groups: Type.Integer(),
  certificates: Type.Optional(
    Type.Object({ signed: Type.Integer(), requested: Type.Integer(), revoked: Type.Integer() }),
  ),
  environments: Type.Object(Tally.properties, { description: 'The empty name counts hosts that are given none' }),
  classes: Tally,
  problems: Counts,
});
export type Overview = Static<typeof Overview>;

export const Action = Type.Object({
  purpose: Type.String(),
  command: Type.String({ description: 'For a POSIX shell' }),
});
export type Action = Static<typeof Action>;

export const ProblemRow = Type.Object({
  kind: Type.Enum(KIND_NAMES),
  severity: Type.Enum([...SEVERITIES]),
  subject: Type.Enum(['host', 'group', 'certificate', 'store', 'service']),
  name: Type.String(),
  summary: Type.String(),
  findings: list(PlacedFinding),
  affected: Type.Optional(
    Type.Object(
      { count: Type.Integer(), names: list(Type.String(), 'The first few') },
      { description: "The hosts that a group's fault fails" },
    ),
  ),
  certificate: Type.Optional(Listing),
  actions: list(Action),
});
export type ProblemRow = Static<typeof ProblemRow>;

export const ProblemQuery = Type.Object({
  kind: Type.Optional(Type.Enum(KIND_NAMES)),
  offset: Type.Optional(Type.Integer({ minimum: 0, description: 'Skip this many rows' })),
  limit: Type.Optional(Type.Integer({ minimum: 0, maximum: MAX_PAGE, description: 'Rows; 100 unless given' })),
});
export type ProblemQuery = Static<typeof ProblemQuery>;

export const ProblemPage = Type.Object({
  total: Type.Integer({ description: 'Rows of the kind asked for, on every page' }),
  counts: Counts,
  ca: CaState,
  problems: list(ProblemRow),
});
export type ProblemPage = Static<typeof ProblemPage>;
