import type { VNode } from 'preact';
import { useContext, useLayoutEffect, useState } from 'preact/hooks';
import type { CallerReply } from '../server/http/routes/caller.js';
import { DraftsContext, useDrafts } from './drafts.js';
import { type Announcement, Shell } from './parts/shell.js';
import { Failed, Waiting } from './parts/states.js';
import { SessionContext, SIGNED_OUT, useLoad } from './session.js';
import { SignIn } from './views/sign-in.js';

const TOKEN_KEY = 'puppet-enc.token';

/** Finds out who the caller is. With a client certificate, or with no credential configured, nothing is asked. */
export function App(): VNode {
  const [token, setToken] = useState(() => withStorage((storage) => storage.getItem(TOKEN_KEY)) ?? undefined);
  // Drafts are kept above the sign-in, so that a token which expires in the middle of an edit loses nothing.
  const drafts = useDrafts();
  return (
    <SessionContext.Provider value={{ ...SIGNED_OUT, token }}>
      <DraftsContext.Provider value={drafts}>
        <SignInState key={token} token={token} use={setToken} />
      </DraftsContext.Provider>
    </SessionContext.Provider>
  );
}

function SignInState({ token, use }: { token: string | undefined; use(token: string | undefined): void }): VNode {
  const { data: caller, failure, reload } = useLoad('caller', (ask) => ask<CallerReply>('v1/caller'));
  const [epoch, setEpoch] = useState(0);
  const [announcement, setAnnouncement] = useState<Announcement | undefined>(undefined);
  const drafts = useContext(DraftsContext);
  const signIn = (given: string): void => (given === token ? reload() : use(given));
  // A refused token is not kept, since it would go on hiding a client certificate after a reload.
  const kept = failure?.kind === 'unauthenticated' || caller?.rights.read.length === 0 ? undefined : token;
  useLayoutEffect(() => {
    withStorage((storage) => (kept === undefined ? storage.removeItem(TOKEN_KEY) : storage.setItem(TOKEN_KEY, kept)));
  }, [kept]);

  if (failure?.kind === 'unauthenticated') {
    // Sending no credential is not an error, but a refused token or certificate is.
    const refusal = token !== undefined || /certificate/.test(failure.message) ? failure.message : undefined;
    return <SignIn refusal={refusal} signIn={signIn} />;
  }
  if (!caller) {
    return <main class="entrance">{failure ? <Failed failure={failure} retry={reload} /> : <Waiting />}</main>;
  }
  const { read, write } = caller.rights;
  if (read.length === 0) {
    const refusal = `the caller “${caller.name}” may read no host; grant it the read right, or use another token`;
    return <SignIn refusal={refusal} signIn={signIn} />;
  }
  const readsAll = read.includes('*');
  const announce = (done: string, link: string): void => {
    setAnnouncement({ done, link });
    location.assign(link);
  };
  const signOut = (): void => {
    if (drafts.all.size > 0 && !confirm('Sign out, and discard your unsaved changes?')) return;
    drafts.clear();
    use(undefined);
  };
  return (
    <SessionContext.Provider value={{ token, readsAll, reads: read, writes: write, epoch, expire: reload, announce }}>
      <Shell
        announcement={announcement}
        dismiss={() => setAnnouncement(undefined)}
        who={caller.open ? undefined : caller.name}
        patterns={readsAll ? undefined : read}
        refresh={() => setEpoch((count) => count + 1)}
        signOut={token === undefined ? undefined : signOut}
      />
    </SessionContext.Provider>
  );
}

/** The token lasts as long as the tab. A browser that forbids storage keeps it until the next reload. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}
