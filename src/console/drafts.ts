import { createContext } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Content } from './content.js';

/** Text that has been typed and not saved. */
export interface Draft {
  readonly kind: 'host' | 'group';
  readonly name: string;
  readonly text: string;
  /** The stored document that the typing began from, or undefined for a new one. A save replaces nothing else. */
  readonly base: Content | undefined;
}

export interface Drafts {
  /** By the link to their editor. */
  readonly all: ReadonlyMap<string, Draft>;
  set(link: string, draft: Draft | undefined): void;
  clear(): void;
}

export const DraftsContext = createContext<Drafts>({ all: new Map(), set() {}, clear() {} });

/** Drafts hold secrets, so they are in memory alone, and the browser asks before a reload would lose one. */
export function useDrafts(): Drafts {
  const [all, setAll] = useState<ReadonlyMap<string, Draft>>(new Map());
  const isEmpty = all.size === 0;
  useEffect(() => {
    const ask = (event: Event): void => event.preventDefault();
    if (!isEmpty) addEventListener('beforeunload', ask);
    return () => removeEventListener('beforeunload', ask);
  }, [isEmpty]);
  const set = (link: string, draft: Draft | undefined): void =>
    setAll((earlier) => {
      const later = new Map(earlier);
      if (draft) later.set(link, draft);
      else later.delete(link);
      return later;
    });
  return { all, set, clear: () => setAll(new Map()) };
}
