import { Failure } from '../../base/failure.js';
import { groupBy } from '../../base/group-by.js';
import { requireHeap } from '../../base/heap.js';
import { listed } from '../../base/text/listed.js';
import { byLowerName } from '../../fleet/by-lower-name.js';
import type { DocumentFolder } from '../../store/mirror/documents.js';
import type { Entry } from '../../store/store.js';
import { keyOf, type Plan, type Step, stepFor } from '../plan.js';
import type { Contents } from '../target.js';
import type { FoundMachine, StateContents } from '../tfstate/find-machines.js';
import { addedByHand } from './merge.js';
import { mayHaveOrigin, namesIn } from './origin.js';
import { type HostOptions, planHost, readStored, type StoredHost } from './plan-host.js';

export interface ImportOptions extends Omit<HostOptions, 'groups'> {
  readonly prune: boolean;
  /** Stands for the lineage of the one state given. */
  readonly source?: string;
}

/** Throws, and so plans nothing, for a state that cannot be trusted to prune. */
export function planImport(
  given: readonly StateContents[],
  current: Record<DocumentFolder, Contents>,
  options: ImportOptions,
): Plan {
  const states =
    options.source === undefined ? given : given.map((one) => ({ ...one, lineage: options.source, serial: undefined }));
  const unnamed = states.find((state) => state.lineage === undefined);
  if (unnamed && options.prune) {
    const fix = 'use `terraform state pull`, or name the state with --source on every import';
    throw new Failure(
      'usage',
      `${unnamed.label} has no lineage, so --prune cannot tell which hosts came from it; ${fix}`,
    );
  }
  const stored = byLowerName(current.host.entries);
  const groups = current.group.whole ? new Set(byLowerName(current.group.entries).keys()) : undefined;
  const read = (entry: Entry): StoredHost => {
    const host = readStored(entry);
    if (!options.force) refuseOlderState(host, states);
    return host;
  };

  const stepOf = (found: FoundMachine, { label, lineage, serial }: StateContents): Step => {
    requireHeap(label);
    const { name, resource } = found;
    const key = name === undefined ? undefined : keyOf({ folder: 'host', name });
    if (found.outcome === 'skipped') return { action: 'skip', resource, detail: found.reason };
    if (found.ansibleOnly) {
      return {
        action: 'skip',
        resource,
        detail: 'it is only for Ansible; give it a puppet_classes variable, or map it',
      };
    }
    if (found.outcome === 'faulty')
      return { action: found.tagged ? 'refuse' : 'skip', key, resource, detail: found.reason };
    const entry = stored.get(found.name);
    const origin = {
      state: lineage,
      serial: lineage === undefined ? undefined : serial,
      resource,
      imported: namesIn(found.document),
    };
    return planHost({ ...found, origin }, entry && read(entry), { ...options, groups });
  };
  const steps = refuseSharedNames(
    states.flatMap((state) =>
      state.machines.map((found) => ({
        step: stepOf(found, state),
        place: states.length > 1 ? `${found.resource} in ${state.label}` : found.resource,
      })),
    ),
  );
  return {
    job: 'import',
    steps: options.prune ? [...steps, ...planPrune(states, steps, current.host.entries, read)] : steps,
    warnings: [],
  };
}

/** Which of several machines owns a name would be a guess, so none is stored. It is no fault if none would be. */
function refuseSharedNames(planned: readonly { step: Step; place: string }[]): Step[] {
  const details = new Map<string, string>();
  for (const [key, sharers] of groupBy(planned, ({ step }) => step.key?.toLowerCase() ?? '')) {
    if (key === '' || sharers.length === 1 || sharers.every(({ step }) => step.action === 'skip')) continue;
    const fix = 'give each machine its own Name or puppet_certname tag, or map "name" to another attribute';
    details.set(key, `${listed(sharers.map(({ place }) => place))} have the same name; ${fix}`);
  }
  return planned.map(({ step }) => {
    const detail = details.get(step.key?.toLowerCase() ?? '');
    return detail === undefined ? step : { action: 'refuse', key: step.key, resource: step.resource, detail };
  });
}

/** A host goes when its machine has left the state, or is now stored under another name. One that was merely skipped stays. */
function planPrune(
  states: readonly StateContents[],
  steps: readonly Step[],
  entries: readonly Entry[],
  read: (entry: Entry) => StoredHost,
): Step[] {
  const named = new Set(states.flatMap(({ machines }) => machines.map(({ name }) => name)));
  const stored = new Set(
    steps.flatMap(({ action, key }) => (action === 'skip' || action === 'refuse' ? [] : key?.toLowerCase())),
  );
  const successors = new Map<string, string>();
  for (const { lineage, machines } of states) {
    for (const { name, resource } of machines) {
      if (name !== undefined && stored.has(keyOf({ folder: 'host', name })))
        successors.set(`${lineage} ${resource}`, name);
    }
  }

  return entries.flatMap((entry): Step | [] => {
    if (named.has(entry.name.toLowerCase()) || !mayHaveOrigin(entry.bytes)) return [];
    const { document, origin } = read(entry);
    const own = states.filter(({ lineage }) => lineage === origin?.state);
    if (!document || !origin || own.length === 0) return [];
    const { resource } = origin;
    const change = { folder: 'host', name: entry.name, before: entry } as const;
    const successor = successors.get(`${origin.state} ${resource}`);
    if (successor === undefined && own.some(({ present }) => present.has(resource))) {
      return {
        action: 'skip',
        key: keyOf(change),
        resource,
        detail: 'it is not pruned while its resource is in the state',
      };
    }
    const lost = addedByHand(document, origin);
    const why = successor === undefined ? 'it has left the state' : `it is now ${successor}`;
    return stepFor(change, {
      resource,
      detail: lost.length > 0 ? `${why}; what was added by hand goes too: ${lost.join(', ')}` : why,
    });
  });
}

/** An old copy, such as terraform.tfstate.backup, would undo newer tags and prune newer machines. */
function refuseOlderState({ entry, origin }: StoredHost, states: readonly StateContents[]): void {
  const written = origin?.serial ?? 0;
  const older = states.find(
    ({ lineage, serial = written }) => lineage !== undefined && lineage === origin?.state && serial < written,
  );
  if (!older) return;
  const cause = `${older.label} has serial ${older.serial}, but ${entry.name} was imported from serial ${written}`;
  throw new Failure('conflict', `${cause}; pull the state again, or add --force`);
}
