import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { Failure, messageOf } from '../base/failure.js';
import { type Ask, askAs } from './api.js';

export interface Session {
  readonly token: string | undefined;
  /** Whether the caller may read every name, which is needed to read a group's document. */
  readonly readsAll: boolean;
  /** Everything is loaded again when this changes. */
  readonly epoch: number;
  /** Called when the service no longer knows the credential. */
  expire(): void;
}

export const SessionContext = createContext<Session>({ token: undefined, readsAll: false, epoch: 0, expire() {} });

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
        const failure = error instanceof Failure ? error : new Failure('internal', messageOf(error));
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
