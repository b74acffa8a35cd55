import { eachInSlices } from '../../base/async/slices.js';
import type { Store } from '../../store/store.js';
import type { DeclaredView } from './declared-view.js';
import type { MachineProblem } from './reports.js';

type Subject = 'host' | 'group';

/** Direct reads in one search. Past them the mirror is believed, since so wide a loss is no passing state. */
const MOST_READS = 20;
const CAUSE = 'which a renamed block or another state can cause; run terraform apply to put it back';

/** Whether the mirror has a document, which spares a read of the store. */
export type IsCached = (folder: Subject, name: string) => boolean;

/** The hosts and groups that Terraform declares and that have no key. */
export async function findLostKeys(view: DeclaredView, store: Store, isCached: IsCached): Promise<MachineProblem[]> {
  const suspects: [Subject, string][] = [];
  await eachInSlices(view.machines, ({ certname, declarations }) => {
    // A destroy deletes the instance key first, so it is never taken for a loss.
    if (declarations.some(({ instance }) => instance) && !isCached('host', certname)) suspects.push(['host', certname]);
  });
  for (const name of view.groups) if (!isCached('group', name)) suspects.push(['group', name]);

  const lost: MachineProblem[] = [];
  for (const [at, [subject, name]] of suspects.entries()) {
    if (at < MOST_READS ? await store.get(subject, name) : lost.length === 0) continue;
    const summary = `Terraform declares the ${subject}, but ${store.locate(subject, name)} is missing, ${CAUSE}`;
    lost.push({ kind: 'lost-key', subject, name, summary, actions: [] });
  }
  return lost;
}
