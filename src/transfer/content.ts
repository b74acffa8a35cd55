import { createHash } from 'node:crypto';

/** Bytes that are kept elsewhere until they are needed. */
export interface Deferred {
  readonly length: number;
  /** In hexadecimal. */
  readonly sha256: string;
  load(): Promise<Buffer>;
}

/** A document's bytes. A plan works from their length and hash, so it need not hold them all at once. */
export type Content = Buffer | Deferred;

export async function bytesOf(content: Content): Promise<Buffer> {
  return Buffer.isBuffer(content) ? content : content.load();
}

export function sha256Of(content: Content): string {
  return Buffer.isBuffer(content) ? createHash('sha256').update(content).digest('hex') : content.sha256;
}

export function sameContent(one: Content, other: Content): boolean {
  if (Buffer.isBuffer(one) && Buffer.isBuffer(other)) return one.equals(other);
  return one.length === other.length && sha256Of(one) === sha256Of(other);
}
