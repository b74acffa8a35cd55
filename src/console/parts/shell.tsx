import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { oneLine } from '../../base/text/one-line.js';
import { linkTo, type Route, useRoute } from '../route.js';
import { Changes } from '../views/changes.js';
import { Delete } from '../views/delete.js';
import { Edit } from '../views/edit.js';
import { Group } from '../views/group.js';
import { Groups } from '../views/groups.js';
import { Host } from '../views/host.js';
import { Hosts } from '../views/hosts.js';
import { New } from '../views/new.js';
import { Overview } from '../views/overview.js';
import { Problems } from '../views/problems.js';
import { Revert } from '../views/revert.js';
import { Scratch, type ScratchText } from '../views/scratch.js';
import { Banner } from './banner.js';
import { UnsavedDrafts } from './editing.js';
import { Heading } from './layout.js';
import { RevealScope } from './reveal.js';
import { Empty, Notice } from './states.js';

const SECTIONS = {
  '': 'Overview',
  problems: 'Problems',
  hosts: 'Hosts',
  groups: 'Groups',
  changes: 'Changes',
  scratch: 'Scratch pad',
};

/** What has just been done, to be said in the view at `link` until that is left. */
export interface Announcement {
  readonly done: string;
  readonly link: string;
}

interface Props {
  readonly announcement: Announcement | undefined;
  dismiss(): void;
  /** Absent when no credential is configured. */
  readonly who: string | undefined;
  /** Set for a caller limited to some names. */
  readonly patterns: readonly string[] | undefined;
  readonly signOut: (() => void) | undefined;
  refresh(): void;
}

export function Shell({ who, patterns, signOut, refresh, announcement, dismiss }: Props): VNode {
  const route = useRoute();
  const main = useRef<HTMLElement>(null);
  // The scratch pad's text is in memory alone: it outlives a look at another view, and not a sign-out.
  const draft = useRef('');
  const place = `${route.section}/${route.name ?? ''}`;
  const first = useRef(place);
  const focusHeading = (): void => main.current?.querySelector('h1')?.focus({ preventScroll: true });
  useEffect(() => {
    if (first.current === place) return;
    first.current = place;
    if (announcement?.link !== location.hash) dismiss();
    scrollTo(0, 0);
    focusHeading();
  }, [place]);

  return (
    <>
      <button type="button" class="skip" onClick={focusHeading}>
        Skip to content
      </button>
      <header class="top">
        <span class="brand">
          <img src="console/icon.svg" alt="" width="24" height="24" />
          puppet-enc
        </span>
        <nav aria-label="Sections">
          {Object.entries(SECTIONS).map(([section, title]) => (
            <a key={section} href={linkTo(section)} aria-current={section === route.section ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        <div class="account">
          {who && <span class="who">{who}</span>}
          <button type="button" onClick={refresh}>
            Refresh
          </button>
          {signOut && (
            <button type="button" onClick={signOut}>
              Sign out
            </button>
          )}
        </div>
      </header>
      <Banner refresh={refresh} />
      <main ref={main}>
        {patterns && (
          <p class="scope">
            You see only the names that match <code>{patterns.join(', ')}</code>
          </p>
        )}
        <div role="status" class="announcement">
          {announcement?.link === location.hash && <Notice tone="good" title={oneLine(announcement.done)} />}
        </div>
        <UnsavedDrafts here={location.hash} />
        <RevealScope key={place}>{viewOf(route, draft)}</RevealScope>
      </main>
    </>
  );
}

function viewOf({ section, name, query }: Route, draft: ScratchText): VNode {
  if (section === '') return <Overview />;
  if (section === 'problems') return <Problems query={query} />;
  if (section === 'hosts') return name ? <Host name={name} query={query} /> : <Hosts query={query} />;
  if (section === 'groups') return name ? <Group name={name} query={query} /> : <Groups query={query} />;
  if (section === 'changes') return <Changes query={query} />;
  if (section === 'scratch') return <Scratch query={query} draft={draft} />;
  if (section === 'revert' && name) return <Revert version={name} />;
  const [, kind, document] = /^(\w+)(?:\/(.+))?$/s.exec(name ?? '') ?? [];
  if (kind === 'host' || kind === 'group') {
    if (section === 'new') return <New kind={kind} />;
    if (section === 'edit' && document) return <Edit kind={kind} name={document.toLowerCase()} />;
    if (section === 'delete' && document) return <Delete kind={kind} name={document.toLowerCase()} />;
  }
  return (
    <>
      <Heading title="No such page" />
      <Empty title="The console has nothing at this address">
        <a href={linkTo('')}>Go to the overview</a>
      </Empty>
    </>
  );
}
