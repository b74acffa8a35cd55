import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import type { Failure } from '../base/failure.js';
import { matchesGlob } from '../base/text/glob.js';
import { type Ask, asFailure, askAs } from './api.js';

export interface Session {
  readonly token: string | undefined;
  /** Whether the caller may read every name, which is needed to read a group's document. */
  readonly readsAll: boolean;
  /** The certname patterns for which the caller has each right. */
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  /** Everything is loaded again when this changes. */
  readonly epoch: number;
  /** Called when the service no longer knows the credential. */
  expire(): void;
  /** Goes to a view, and says there what has just been done. */
  announce(done: string, link: string): void;
}

export const SIGNED_OUT: Session = {
  token: undefined,
  readsAll: false,
  reads: [],
  writes: [],
  epoch: 0,
  expire() {},
  announce() {},
};

export const SessionContext = createContext(SIGNED_OUT);

/** A change is checked before it is saved, which takes the read right too. A group takes both for every name. */
export function useMayEdit(kind: 'host' | 'group', name: string): boolean {
  const { reads, writes } = useContext(SessionContext);
  const covers = (pattern: string): boolean =>
    kind === 'group' ? pattern === '*' : matchesGlob(pattern, name.toLowerCase());
  return reads.some(covers) && writes.some(covers);
}

export interface Loading<Data> {
  /** The latest reply. While `busy`, it may belong to the previous key. */
  readonly data?: Data;
  readonly failure?: Failure;
  readonly busy: boolean;
  reload(): void;
}

/** Loads now, and again whenever `key` changes. A reply to an earlier request is never shown in place of a later. */
export function useLoad<Data>(key: string, load: (ask: Ask) => Promise<Data>): Loading<Data> {
  const { token, epoch, expire } = useContext(SessionContext);
  const [attempt, setAttempt] = useState(0);
  const [result, setResult] = useState<{ wanted?: string; data?: Data; failure?: Failure }>({});
  const wanted = JSON.stringify([key, token, epoch, attempt]);
  useEffect(() => {
    const leaving = new AbortController();
    load(askAs(token, leaving.signal)).then(
      (data) => leaving.signal.aborted || setResult({ wanted, data }),
      (error: unknown) => {
        if (leaving.signal.aborted) return;
        const failure = asFailure(error);
        if (failure.kind === 'unauthenticated') expire();
        setResult({ wanted, failure });
      },
    );
    return () => leaving.abort();
  }, [wanted]);
  const busy = result.wanted !== wanted;
  const reload = (): void => setAttempt((count) => count + 1);
  return { data: result.data, failure: busy ? undefined : result.failure, busy, reload };
}

/** Asks again shortly, for as long as `unfinished` holds. */
export function useRepeat({ busy, reload }: Loading<unknown>, unfinished: boolean): void {
  useEffect(() => {
    const timer = unfinished && !busy ? setTimeout(reload, 2000) : undefined;
    return () => clearTimeout(timer);
  }, [unfinished, busy]);
}
