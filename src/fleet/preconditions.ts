import { Failure } from '../base/failure.js';
import type { CachedEntry } from '../store/mirror/documents.js';

/** `If-Match` and `If-None-Match`, as sent. */
export interface Preconditions {
  readonly ifMatch?: string | undefined;
  readonly ifNoneMatch?: string | undefined;
}

export function etagOf({ version }: CachedEntry): string {
  return `"${version}"`;
}

/** A tag whose quotes a shell took off still counts. So does one that a compressing proxy marked weak. */
export function matchesTags(tags: string, current: CachedEntry | undefined): boolean {
  const versions = tags.split(',').map((tag) => tag.trim().replace(/^(?:W\/)?"(.*)"$/, '$1'));
  return current !== undefined && (tags.trim() === '*' || versions.includes(current.version));
}

export function checkPreconditions(
  { ifMatch, ifNoneMatch }: Preconditions,
  location: string,
  current?: CachedEntry,
): void {
  if (ifMatch?.trim() === '' || ifNoneMatch?.trim() === '') {
    throw new Failure('usage', 'If-Match or If-None-Match is empty; give an ETag or *, or leave the header out');
  }
  if (ifMatch !== undefined && !matchesTags(ifMatch, current)) throw changedMeanwhile(location);
  if (ifNoneMatch !== undefined && matchesTags(ifNoneMatch, current)) {
    throw new Failure('changed', `${location} already exists; read it, and send its ETag in If-Match to replace it`);
  }
}

export function changedMeanwhile(location: string): Failure {
  return new Failure('changed', `${location} has been changed or deleted since it was read; read it again`);
}
