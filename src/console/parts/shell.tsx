import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { linkTo, type Route, useRoute } from '../route.js';
import { Group } from '../views/group.js';
import { Groups } from '../views/groups.js';
import { Host } from '../views/host.js';
import { Hosts } from '../views/hosts.js';
import { Overview } from '../views/overview.js';
import { Problems } from '../views/problems.js';
import { type Draft, Scratch } from '../views/scratch.js';
import { Banner } from './banner.js';
import { Heading } from './layout.js';
import { RevealScope } from './reveal.js';
import { Empty } from './states.js';

const SECTIONS = { '': 'Overview', problems: 'Problems', hosts: 'Hosts', groups: 'Groups', scratch: 'Scratch pad' };

interface Props {
  /** Absent when no credential is configured. */
  readonly who: string | undefined;
  /** Set for a caller limited to some names. */
  readonly patterns: readonly string[] | undefined;
  readonly signOut: (() => void) | undefined;
  refresh(): void;
}

export function Shell({ who, patterns, signOut, refresh }: Props): VNode {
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
        <RevealScope key={place}>{viewOf(route, draft)}</RevealScope>
      </main>
    </>
  );
}

function viewOf({ section, name, query }: Route, draft: Draft): VNode {
  if (section === '') return <Overview />;
  if (section === 'problems') return <Problems query={query} />;
  if (section === 'hosts') return name ? <Host name={name} query={query} /> : <Hosts query={query} />;
  if (section === 'groups') return name ? <Group name={name} query={query} /> : <Groups query={query} />;
  if (section === 'scratch') return <Scratch query={query} draft={draft} />;
  return (
    <>
      <Heading title="No such page" />
      <Empty title="The console has nothing at this address">
        <a href={linkTo('')}>Go to the overview</a>
      </Empty>
    </>
  );
}
