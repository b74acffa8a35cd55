import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Action } from '../../fleet/problems/shapes.js';

const COPIED_MS = 2000;

/** Commands to run in a terminal, each with a button that copies it. */
export function Commands({ actions }: { actions: readonly Action[] }): VNode {
  return (
    <ul class="commands">
      {actions.map((action) => (
        <Command key={action.command} {...action} />
      ))}
    </ul>
  );
}

function Command({ purpose, command }: Action): VNode {
  const [label, setLabel] = useState('Copy');
  const code = useRef<HTMLElement>(null);
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(command);
      setLabel('Copied');
    } catch {
      // A page served over plain HTTP has no clipboard.
      if (code.current) getSelection()?.selectAllChildren(code.current);
      setLabel('Selected');
    }
    setTimeout(setLabel, COPIED_MS, 'Copy');
  };
  return (
    <li>
      <span class="muted">{purpose}</span>
      <div class="command">
        <code ref={code}>{command}</code>
        <button type="button" onClick={copy} aria-live="polite">
          {label}
          <span class="unseen"> the command: {purpose}</span>
        </button>
      </div>
    </li>
  );
}
