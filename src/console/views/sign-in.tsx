import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { sentence } from '../format.js';
import { VERBATIM } from '../parts/field.js';
import { Heading } from '../parts/layout.js';
import { Notice } from '../parts/states.js';

export function SignIn({ refusal, signIn }: { refusal: string | undefined; signIn(token: string): void }): VNode {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current?.focus(), []);
  const submit = (event: Event): void => {
    event.preventDefault();
    signIn(input.current?.value.trim() ?? '');
  };
  // The field has no name, so that no submission of the form could put the token in a URL.
  return (
    <main class="entrance">
      <form class="card" onSubmit={submit}>
        <img src="console/icon.svg" alt="" width="40" height="40" />
        <Heading title="Sign in" />
        {refusal && (
          <div role="alert">
            <Notice tone="error" title="Not signed in">
              <p>{sentence(refusal)}</p>
            </Notice>
          </div>
        )}
        <label class="field">
          <span>Token</span>
          <input ref={input} type="password" required pattern="\s*[!-~]+\s*" title="One word of ASCII" {...VERBATIM} />
        </label>
        <button type="submit" class="primary">
          Sign in
        </button>
        <p class="muted">
          Any puppet-enc token with the read right will do. It is kept until this tab closes. A browser that shows a
          client certificate from the access file needs no token.
        </p>
      </form>
    </main>
  );
}
