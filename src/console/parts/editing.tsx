import type { ComponentChildren, VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { oneLine } from '../../base/text/one-line.js';
import { DraftsContext } from '../drafts.js';
import { linkTo, linkToAction } from '../route.js';
import { SessionContext, useMayEdit } from '../session.js';
import type { Target } from './review.js';
import { Empty, Notice } from './states.js';

/** The ways to change a document, or for a caller who may not, the way to try a change. */
export function DocumentButtons({ kind, name, stored }: Target & { stored: boolean | undefined }): VNode | null {
  if (!useMayEdit(kind, name)) {
    return (
      <a class="button" href={linkTo('scratch', { kind: kind === 'group' ? kind : undefined, name })}>
        Try a change
      </a>
    );
  }
  if (stored === undefined) return null;
  return (
    <>
      <a class="button" href={linkToAction('edit', kind, name)}>
        {stored ? 'Edit' : 'Create'}
      </a>
      {stored && (
        <a class="button" href={linkToAction('delete', kind, name)}>
          Delete
        </a>
      )}
    </>
  );
}

export function NewButton({ kind }: Pick<Target, 'kind'>): VNode | null {
  const { writes } = useContext(SessionContext);
  const mayEditGroups = useMayEdit('group', '');
  if (kind === 'group' ? !mayEditGroups : writes.length === 0) return null;
  return (
    <a class="button" href={linkTo(`new/${kind}`)}>
      New {kind}
    </a>
  );
}

/** The service would refuse the write anyway. This says so before anything is typed. */
export function IfEditable({ kind, name, children }: Target & { children: ComponentChildren }): VNode {
  if (useMayEdit(kind, name)) return <>{children}</>;
  return (
    <Empty title={`You may not change this ${kind}`}>
      That takes the read and write rights for {kind === 'host' ? 'its name' : 'every name'}.
    </Empty>
  );
}

/** Leads back to text that was left unsaved in another view. */
export function UnsavedDrafts({ here }: { here: string }): VNode | null {
  const elsewhere = [...useContext(DraftsContext).all].filter(([link]) => link !== here);
  if (elsewhere.length === 0) return null;
  return (
    <Notice tone="notice" title="You have unsaved changes">
      <span class="names">
        {elsewhere.map(([link, { kind, name }]) => (
          <a key={link} href={link}>{`${kind} ${oneLine(name)}`}</a>
        ))}
      </span>
    </Notice>
  );
}
