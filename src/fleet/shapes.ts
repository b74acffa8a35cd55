import Type, { type Static, type TInteger, type TOptional, type TString } from 'typebox';
import {
  Change,
  Explanation,
  list,
  Outcome,
  PlacedFinding,
  PROBLEM_KINDS,
  Problem,
} from '../documents/groups/shapes.js';

export const MAX_PAGE = 10_000;

const names = list(Type.String());
const optionalText = (description: string): TOptional<TString> =>
  Type.Optional(Type.String({ maxLength: 1024, description }));
const limit = (description: string): TOptional<TInteger> =>
  Type.Optional(Type.Integer({ minimum: 0, maximum: MAX_PAGE, description }));

export const PROBLEM_FILTERS = ['any', 'none', 'error', 'warning', ...PROBLEM_KINDS] as const;

export const ListQuery = Type.Object({
  name: optionalText('A part of the name, or a glob with * and ?'),
  class: optionalText('Has this class'),
  group: optionalText('Is in this group, or for a group is at or below it'),
  environment: optionalText('Has this environment; empty for none'),
  problem: Type.Optional(Type.Enum(PROBLEM_FILTERS, { description: 'any is an error or a warning' })),
  after: optionalText('Start after this name: the `next` of the page before'),
  offset: Type.Optional(Type.Integer({ minimum: 0, description: 'Skip this many rows' })),
  limit: limit('Rows in the page; 100 unless given'),
});
export type ListQuery = Static<typeof ListQuery>;

const row = {
  name: Type.String({ description: 'As stored' }),
  environment: Type.Optional(Type.String({ description: 'A name, or agent-specified' })),
  classes: names,
  problem: Type.Optional(Problem),
  warnings: Type.Integer(),
};

const page = {
  total: Type.Integer({ description: 'Rows that pass the filters, on every page' }),
  next: Type.Optional(Type.String({ description: 'Give it as `after`. Absent on the last page' })),
};

/** The environment and the classes are those of the merged answer. */
export const HostRow = Type.Object({
  ...row,
  stored: Type.Boolean({ description: 'False for a node with no host key, which a group enrolls' }),
  groups: names,
});
export type HostRow = Static<typeof HostRow>;
export const HostPage = Type.Object({ ...page, hosts: list(HostRow) });
export type HostPage = Static<typeof HostPage>;

/** The environment and the classes are the group's own. */
export const GroupRow = Type.Object({
  ...row,
  description: Type.Optional(Type.String()),
  parent: Type.Optional(Type.String()),
  rule: Type.Optional(Type.String({ description: 'As a sentence' })),
  priority: Type.Integer(),
  enroll: Type.Boolean(),
  members: Type.Integer({
    description: 'Hosts in it or below it, with a host key or not; /v1/hosts?group= lists them',
  }),
});
export type GroupRow = Static<typeof GroupRow>;
export const GroupPage = Type.Object({ ...page, groups: list(GroupRow) });
export type GroupPage = Static<typeof GroupPage>;

export const StoredDocument = Type.Object({
  name: Type.String({ description: 'As stored' }),
  location: Type.String(),
  etag: Type.String(),
  text: Type.String(),
  base64: Type.Optional(Type.String({ description: 'The stored bytes, unless they are just `text` in UTF-8' })),
  errors: list(PlacedFinding),
  warnings: list(PlacedFinding),
});
export type StoredDocument = Static<typeof StoredDocument>;

export const ImpactQuery = Type.Object({ limit: limit('Hosts to show in the impact; 100 unless given') });

export const Impact = Type.Object({
  changed: Type.Integer({ description: 'Nodes whose answer would change' }),
  failing: Type.Integer({ description: 'Those of them that are classified today and would not be' }),
  uncertain: Type.Optional(
    Type.Integer({ description: 'Other nodes that may change, by facts or certificates that are unknown' }),
  ),
  hosts: list(
    Type.Object({
      certname: Type.String(),
      before: Outcome,
      after: Outcome,
      reason: Type.Optional(Type.String({ description: 'Why it would fail' })),
      changes: list(Change),
    }),
    'Up to `limit` of them, the failing first',
  ),
});
export type Impact = Static<typeof Impact>;

const remarks = {
  warnings: list(PlacedFinding),
  notes: list(Type.String(), 'What could not be checked'),
};

export const Written = Type.Object({
  name: Type.String(),
  location: Type.String(),
  outcome: Type.Enum(['created', 'replaced', 'unchanged', 'deleted']),
  dry_run: Type.Boolean({ description: 'If true, `outcome` is what would have happened' }),
  etag: Type.Optional(Type.String()),
  ...remarks,
  impact: Type.Optional(Impact),
});
export type Written = Static<typeof Written>;

export const Preview = Type.Object({
  name: Type.String(),
  errors: list(PlacedFinding, 'Why a write would be refused. With any, there is no impact'),
  ...remarks,
  explanation: Type.Optional(Explanation),
  impact: Type.Optional(Impact),
});
export type Preview = Static<typeof Preview>;
