/** Each of the two transports opens at most this many. Consul resets a client's connections past 200. */
export const MAX_CONNECTIONS = 32;

export type KvVerb = 'get' | 'keys' | 'set' | 'del';

export interface KvRequest {
  readonly key: string;
  readonly recurse?: boolean;
  readonly separator?: string;
  readonly index?: string;
  readonly wait?: string;
  readonly cas?: string;
  readonly value?: Buffer;
}

export interface KvReply {
  readonly status: number;
  /** X-Consul-Index, which tells Consul's own reads from a proxy's pages. */
  readonly index: string | undefined;
  readonly body: Buffer;
}

/** A request under way. Its reply may have any status; its error may hold the token. */
export interface Exchange {
  readonly reply: Promise<KvReply>;
  cancel(): void;
}

export function indexIn(headers: Readonly<Record<string, string | string[] | undefined>>): string | undefined {
  const index = headers['x-consul-index'];
  return typeof index === 'string' && /^\d+$/.test(index) ? index : undefined;
}
