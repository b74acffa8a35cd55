import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { NameField } from '../parts/field.js';
import { Heading } from '../parts/layout.js';
import type { Target } from '../parts/review.js';
import { linkToAction } from '../route.js';

/** Asks for the name. The editor then opens empty, or with the document that already has that name. */
export function New({ kind }: Pick<Target, 'kind'>): VNode {
  const [name, setName] = useState('');
  const open = (event: Event): void => {
    event.preventDefault();
    location.assign(linkToAction('edit', kind, name.trim()));
  };
  return (
    <>
      <Heading title={`New ${kind}`} />
      <form class="card narrow" onSubmit={open}>
        <NameField kind={kind} name={name} change={setName} />
        <div class="controls">
          <button type="submit" class="primary">
            Continue
          </button>
        </div>
      </form>
    </>
  );
}
