import type { VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import type { Failure } from '../../base/failure.js';
import type { Preview, StoredDocument, Written } from '../../fleet/shapes.js';
import { type Ask, asFailure, askAs, documentPath, unlessUnknown } from '../api.js';
import { type Content, contentOf, sameContent } from '../content.js';
import { amount, sentence } from '../format.js';
import { linkToDocument } from '../route.js';
import { SessionContext, useLoad } from '../session.js';
import { Difference } from './difference.js';
import { Card } from './layout.js';
import { Loaded, Notice } from './states.js';
import { Assessment, Outdated } from './verdict.js';

export interface Target {
  readonly kind: 'host' | 'group';
  /** In lower case. */
  readonly name: string;
}

export type Current = (Content & { readonly etag: string }) | undefined;

interface Props extends Target {
  /** What to store, or undefined to delete. */
  readonly next: Content | undefined;
  /** The button's label, and what is said once it is done. */
  readonly verb: readonly [todo: string, done: string];
  /** The text has been edited since, so this review may be read and not saved. */
  readonly outdated?: boolean;
  /** What to show in place of the review, if the stored document is not the one that the change was made for. */
  objection?(current: Current): VNode | undefined;
  onSaved?(): void;
}

export async function loadCurrent(ask: Ask, { kind, name }: Target): Promise<Current> {
  const stored = await ask<StoredDocument>(`v1/${documentPath(kind, name)}`).catch(unlessUnknown);
  return stored && { ...contentOf(stored), etag: stored.etag };
}

/** Every write goes through this: it shows the difference and the impact, and then replaces only the version shown. */
export function Review(props: Props): VNode {
  const { kind, name, next, verb, outdated = false, objection, onSaved } = props;
  const { token, expire, announce } = useContext(SessionContext);
  const [saving, setSaving] = useState(false);
  const [refusal, setRefusal] = useState<Failure | undefined>(undefined);
  const path = documentPath(kind, name);
  const loading = useLoad(path, async (ask) => {
    const current = await loadCurrent(ask, props);
    return { current, preview: sameContent(current, next) ? undefined : await preview(ask, path, next) };
  });

  const save = async (current: Current): Promise<void> => {
    setSaving(true);
    setRefusal(undefined);
    try {
      const headers = current ? { 'if-match': current.etag } : { 'if-none-match': '*' };
      await askAs(token)<Written>(`v1/${path}`, { method: next ? 'PUT' : 'DELETE', body: next?.bytes, headers });
      onSaved?.();
      announce(`${verb[1]} ${kind} ${name}`, linkToDocument(kind, name));
    } catch (error) {
      const failure = asFailure(error);
      if (failure.kind === 'unauthenticated') expire();
      setRefusal(failure);
      // Someone else may have written, or this write may have arrived though its reply did not.
      loading.reload();
    }
    setSaving(false);
  };

  const objected = loading.data?.preview && objection?.(loading.data.current);
  return (
    <>
      {outdated && !objected && <Outdated />}
      {refusal && !objected && <Refused failure={refusal} />}
      <Loaded from={loading}>
        {({ current, preview }) => {
          if (!preview) {
            return <Notice tone="notice" title={next ? 'This is what is stored now' : `No such ${kind} is stored`} />;
          }
          if (objected) return objected;
          const failing = kind === 'host' && !next ? 0 : (preview.impact?.failing ?? 0);
          return (
            <>
              <Assessment proposal={{ kind, name, text: next?.text ?? '' }} preview={preview} deletes={!next} />
              {preview.errors.length === 0 && (
                <Card title="Changes to the document">
                  <Difference before={current?.text} after={next?.text} />
                  {current && (
                    <p class="muted">
                      If Terraform or a sync manages this {kind}, change it there too. Terraform writes its own version
                      again.
                    </p>
                  )}
                  <Confirm
                    key={`${current?.etag} ${failing}`}
                    label={`${verb[0]} ${kind}`}
                    failing={failing}
                    dangerous={!next}
                    blocked={outdated || saving || loading.busy}
                    confirm={() => save(current)}
                  />
                </Card>
              )}
            </>
          );
        }}
      </Loaded>
    </>
  );
}

async function preview(ask: Ask, path: string, next: Content | undefined): Promise<Preview> {
  if (next) return ask<Preview>(`v1/preview/${path}`, { body: next.bytes });
  return { ...(await ask<Written>(`v1/${path}`, { method: 'DELETE', query: { dry_run: 'true' } })), errors: [] };
}

function Refused({ failure }: { failure: Failure }): VNode {
  return (
    <div role="alert">
      {failure.kind === 'changed' ? (
        <Notice tone="error" title="Someone else wrote first, so nothing was changed">
          <p>What follows now compares with their version. Read it again before you go on.</p>
        </Notice>
      ) : (
        <Notice tone="error" title="The service did not confirm the change">
          <p>{failure.kind === 'invalid' ? 'It is no longer valid.' : sentence(failure.message)}</p>
        </Notice>
      )}
    </div>
  );
}

interface ConfirmProps {
  readonly label: string;
  /** The hosts that would lose their answer, which must be accepted first. */
  readonly failing: number;
  readonly dangerous: boolean;
  readonly blocked: boolean;
  confirm(): void;
}

function Confirm({ label, failing, dangerous, blocked, confirm }: ConfirmProps): VNode {
  const [accepted, setAccepted] = useState(false);
  return (
    <div class="controls">
      <button
        type="button"
        class={dangerous || failing > 0 ? 'primary danger' : 'primary'}
        disabled={blocked || (failing > 0 && !accepted)}
        onClick={confirm}
      >
        {label}
      </button>
      {failing > 0 && (
        <label class="consent">
          <input type="checkbox" checked={accepted} onChange={() => setAccepted(!accepted)} />
          Go on, though Puppet runs will fail on {amount(failing, 'host')}
        </label>
      )}
    </div>
  );
}
