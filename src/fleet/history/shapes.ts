import Type, { type Static } from 'typebox';

export const DEFAULT_ENTRIES = 50;
export const MAX_ENTRIES = 1000;

const Id = Type.Integer({ description: 'Grows with each entry. It has a meaning only at this service' });
const Folder = Type.Enum(['host', 'group']);
const Document = Type.String({ description: 'host/NAME or group/NAME' });

export const HistoryChange = Type.Object({
  id: Id,
  time: Type.String({ description: 'When the service saw the change' }),
  action: Type.Enum(['created', 'updated', 'deleted', 'rewritten', 'purged'], {
    description: '`rewritten` is a direct write that left the same bytes, so a version in between may be missing',
  }),
  folder: Folder,
  name: Type.String({ description: 'As stored' }),
  caller: Type.Optional(Type.String({ description: 'Absent unless the change was made through this service' })),
  version: Type.Optional(Type.Integer({ description: 'The document after the change, in /v1/history/versions' })),
  previous: Type.Optional(Type.Integer({ description: 'The document before the change, in /v1/history/versions' })),
  before: Type.Optional(Type.String({ description: 'The text of `previous`, with texts=true' })),
  after: Type.Optional(Type.String({ description: 'The text of `version`, with texts=true' })),
  withheld: Type.Optional(Type.Boolean({ description: 'The caller may not read this group, so gets no versions' })),
});
export type HistoryChange = Static<typeof HistoryChange>;

export const HistoryGap = Type.Object({
  id: Id,
  time: Type.String({ description: 'The end of a time in which versions may have been missed' }),
  action: Type.Literal('gap'),
  from: Type.String({ description: 'Its beginning' }),
  reason: Type.String(),
});
export type HistoryGap = Static<typeof HistoryGap>;

export type HistoryEntry = HistoryChange | HistoryGap;

export const HistoryPage = Type.Object({
  entries: Type.Array(Type.Union([HistoryChange, HistoryGap]), { description: 'Newest first' }),
  next: Type.Optional(Type.Integer({ description: 'The `before` of the next page, if there is one' })),
  kept_since: Type.String({ description: 'Nothing is known of the time before this' }),
  unrecorded: Type.Optional(Type.String({ description: 'Why the latest changes may be missing' })),
});
export type HistoryPage = Static<typeof HistoryPage>;

export const HistoryQuery = Type.Object({
  document: Type.Optional(Document),
  since: Type.Optional(Type.String({ description: 'An ISO 8601 time' })),
  before: Type.Optional(Type.Integer({ minimum: 0, description: 'The `next` of the last page' })),
  limit: Type.Optional(Type.Integer({ minimum: 1, maximum: MAX_ENTRIES, description: `Default ${DEFAULT_ENTRIES}` })),
  texts: Type.Optional(Type.Boolean({ description: 'Add the text before and after each change' })),
});

export const StateQuery = Type.Object({
  at: Type.String({ description: 'An ISO 8601 time' }),
  document: Type.Optional(Document),
});

export const HistoryVersion = Type.Object({
  folder: Folder,
  name: Type.String(),
  time: Type.String(),
  text: Type.String(),
  base64: Type.String({ description: 'The bytes as they were stored' }),
});
export type HistoryVersion = Static<typeof HistoryVersion>;

export const Purged = Type.Object({ erased: Type.Integer({ description: 'The past versions that were erased' }) });
export type Purged = Static<typeof Purged>;

/** The first line of the state at a time. One PastDocument follows for each that existed. */
export interface PastState {
  readonly at: string;
  readonly count: number;
  /** The gaps that this time falls in. The documents are then the last that were seen before. */
  readonly gaps: readonly HistoryGap[];
  /** The documents that are not known at this time, because their past was purged later. */
  readonly purged: readonly Pick<HistoryChange, 'folder' | 'name' | 'time'>[];
  readonly unrecorded?: string | undefined;
}

export type PastDocument = Pick<HistoryVersion, 'folder' | 'name' | 'base64'>;
