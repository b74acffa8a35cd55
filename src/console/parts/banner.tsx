import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { duration, sentence } from '../format.js';

const POLL_MS = 3000;
const TIMEOUT_MS = 10_000;

interface Outage {
  readonly title: string;
  readonly detail: string;
  /** Whether the service still answers. */
  readonly serving?: true;
}

/** Follows `/readyz`, so that an outage shows on a page that was opened before it. */
export function Banner({ refresh }: { refresh(): void }): VNode {
  const [outage, setOutage] = useState<Outage | undefined>(undefined);
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout>;
    let left = false;
    const poll = async (before: Outage | undefined): Promise<void> => {
      const now = document.hidden ? before : await findOutage();
      if (left) return;
      setOutage(now);
      // While nothing can be loaded, what the page already shows is worth more than an error.
      if (before?.title !== now?.title && (!now || now.serving)) refresh();
      timer = setTimeout(poll, POLL_MS, now);
    };
    void poll(undefined);
    return () => {
      left = true;
      clearTimeout(timer);
    };
  }, []);
  // Only the title is announced: the age in the detail changes every few seconds.
  return (
    <div class={outage ? 'banner' : undefined}>
      <strong role="status">{outage?.title}</strong> {outage?.detail}
    </div>
  );
}

async function findOutage(): Promise<Outage | undefined> {
  try {
    const response = await fetch('readyz', { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const { detail, loss } = await response.json();
    if (!response.ok)
      return { title: 'The service is not ready.', detail: sentence(detail.replace('not ready: ', '')) };
    if (loss) return { title: 'Sudden loss.', detail: sentence(loss), serving: true };
    const age = response.headers.get('x-enc-stale');
    if (age === null) return undefined;
    const copy = `a copy that is ${duration(Number(age))} old`;
    return {
      title: 'Answers are stale.',
      detail: `The store is failing, so Puppet and this page are served ${copy}.`,
      serving: true,
    };
  } catch {
    return { title: 'The service cannot be reached.', detail: 'What this page shows may be out of date.' };
  }
}
