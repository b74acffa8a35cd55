import type { VNode } from 'preact';
import { IfEditable } from '../parts/editing.js';
import { Heading } from '../parts/layout.js';
import { RevealButton } from '../parts/reveal.js';
import { Review, type Target } from '../parts/review.js';
import { Notice } from '../parts/states.js';
import { linkToDocument } from '../route.js';

export function Delete(target: Target): VNode {
  const { kind, name } = target;
  return (
    <>
      <Heading title={`Delete ${kind} ${name}`}>
        <a class="button" href={linkToDocument(kind, name)}>
          Back
        </a>
        <RevealButton />
      </Heading>
      <IfEditable {...target}>
        {kind === 'host' && (
          <Notice tone="warning" title="Deleting a host does not revoke its certificate">
            <p>
              If the machine is gone, use <code>puppet-enc decommission</code>, which removes both.
            </p>
          </Notice>
        )}
        <Review {...target} next={undefined} verb={['Delete', 'Deleted']} />
      </IfEditable>
    </>
  );
}
