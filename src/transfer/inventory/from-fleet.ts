import type { Caller } from '../../access/caller.js';
import { Failure } from '../../base/failure.js';
import { type Fleet, selectInPair } from '../../classifier/classifier.js';
import { type Resolution, resolve } from '../../documents/groups/resolve.js';
import type { ValueMap } from '../../documents/yaml/value.js';
import { checkEnrolledAccess } from '../../fleet/enrolled-access.js';
import { eachHost, type MergedHost } from '../../fleet/walk.js';
import type { Pair } from '../../store/mirror/documents.js';
import type { Inventory } from './inventory.js';
import type { Member } from './member.js';

/** Adds every stored host that the caller may read. A limited caller learns only of the groups that they are in. */
export async function fillFromFleet(inventory: Inventory, fleet: Fleet, caller: Caller): Promise<void> {
  const set = fleet.view.groups();
  const joined = new Set<string>();
  await eachHost(
    fleet,
    (walked) => {
      // A key hidden by one in another letter case is listed under its own spelling, so that the two stay apart.
      const hidden =
        walked.host.name !== walked.certname && fleet.documents.hosts.find(walked.certname)?.name !== walked.host.name;
      const { again, groups, meta } = walked;
      const name = hidden ? walked.host.name : walked.certname;
      inventory.addHost(memberOf(name, walked, groups, meta), again && memberAgain(name, again));
      if (walked.classification) for (const group of walked.groups) joined.add(group);
    },
    (certname) => caller.may('read', certname),
  );
  for (const { name, document, lineage } of set.groups) {
    const valid = lineage.every(({ problem }) => !problem);
    if (valid && (joined.has(name) || caller.mayAll('read'))) inventory.addGroup(name, document.parent);
  }
}

export async function memberInFleet(fleet: Fleet, caller: Caller, certname: string, pair: Pair): Promise<Member> {
  const [host, selection] = await selectInPair(fleet, certname, pair);
  const resolution = resolve(host, selection);
  if (resolution.outcome === 'unknown') throw new Failure('unknown', `${certname} is not a known node; check the name`);
  const groups = selection.groups.map(({ name }) => name);
  if (!host) await checkEnrolledAccess(fleet, caller, 'read', certname, groups);
  return memberOf(certname, resolution, groups, host?.outcome === 'valid' ? host.document.meta : new Map());
}

function memberAgain(name: string, again: () => MergedHost): () => Member {
  return () => {
    const walked = again();
    return memberOf(name, walked, walked.groups, walked.meta);
  };
}

function memberOf(
  name: string,
  { classification, problem }: Resolution,
  groups: readonly string[],
  meta: ValueMap,
): Member {
  return classification
    ? { name, meta, classification, groups }
    : { name, meta, reason: problem?.reason ?? 'it is not a known node' };
}
