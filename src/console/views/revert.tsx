import type { VNode } from 'preact';
import type { HistoryVersion } from '../../fleet/history/shapes.js';
import { contentOf } from '../content.js';
import { moment } from '../format.js';
import { IfEditable } from '../parts/editing.js';
import { Heading } from '../parts/layout.js';
import { RevealButton } from '../parts/reveal.js';
import { Review } from '../parts/review.js';
import { Loaded } from '../parts/states.js';
import { linkToDocument } from '../route.js';
import { useLoad } from '../session.js';

/** Stores a past version again, byte for byte. The version itself says which document it belongs to. */
export function Revert({ version }: { version: string }): VNode {
  const loading = useLoad('version', (ask) =>
    ask<HistoryVersion>(`v1/history/versions/${encodeURIComponent(version)}`),
  );
  const past = loading.data;
  return (
    <>
      <Heading
        title={past ? `Revert ${past.folder} ${past.name}` : 'Revert'}
        aside={past && <span class="muted">to its version of {moment(past.time)}</span>}
      >
        {past && (
          <a class="button" href={linkToDocument(past.folder, past.name)}>
            Back
          </a>
        )}
        <RevealButton />
      </Heading>
      <Loaded from={loading}>
        {(found) => {
          const target = { kind: found.folder, name: found.name.toLowerCase() };
          return (
            <IfEditable {...target}>
              <Review {...target} next={contentOf(found)} verb={['Revert', 'Reverted']} />
            </IfEditable>
          );
        }}
      </Loaded>
    </>
  );
}
