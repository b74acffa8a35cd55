/** Each of the two transports opens at most this many. Consul resets a client's connections past 200. */
export const MAX_CONNECTIONS = 32;

/** `txn` is a transaction, with its operations as the value. */
export type KvVerb = 'get' | 'keys' | 'set' | 'del' | 'txn';

export interface KvRequest {
  readonly key: string;
  readonly recurse?: boolean;
  readonly separator?: string;
  readonly index?: string;
  readonly wait?: string;
  readonly cas?: string;
  readonly value?: Buffer;
  /** A longer reply to a `get` is dropped unread. */
  readonly maxBytes?: number | undefined;
}

export interface ReplyHeaders {
  /** X-Consul-Index, which tells Consul's own reads from a proxy's pages. */
  readonly index: string | undefined;
  /** Whether Consul left out keys that the token may not read. It says so from version 1.11. */
  readonly filtered: boolean;
}

export interface KvReply extends ReplyHeaders {
  readonly status: number;
  readonly body: Buffer;
  /** Whether the body passed the request's `maxBytes`, and is therefore empty. */
  readonly cut?: boolean;
}

/** A request under way. Its reply may have any status; its error may hold the token. */
export interface Exchange {
  readonly reply: Promise<KvReply>;
  cancel(): void;
}

export function readHeaders(headers: Readonly<Record<string, string | string[] | undefined>>): ReplyHeaders {
  const index = headers['x-consul-index'];
  return {
    index: typeof index === 'string' && /^\d+$/.test(index) ? index : undefined,
    filtered: headers['x-consul-results-filtered-by-acls'] === 'true',
  };
}
