import type { VNode } from 'preact';
import { oneLine } from '../../base/text/one-line.js';
import type { StoredDocument } from '../../fleet/shapes.js';
import { documentPath, unlessUnknown } from '../api.js';
import { useLoad } from '../session.js';
import { Card } from './layout.js';
import { Source } from './source.js';
import { Loaded } from './states.js';

export function StoredCard(props: { kind: 'host' | 'group'; name: string; line: number | undefined }): VNode {
  const path = `v1/${documentPath(props.kind, props.name)}`;
  const loading = useLoad(path, async (ask) => ({ stored: await ask<StoredDocument>(path).catch(unlessUnknown) }));
  const location = loading.data?.stored?.location;
  return (
    <Card title="Stored document" aside={location && <code>{oneLine(location)}</code>}>
      <Loaded from={loading}>
        {({ stored }) =>
          stored ? <Source {...stored} pointed={props.line} /> : <p>No document is stored under this name.</p>
        }
      </Loaded>
    </Card>
  );
}
