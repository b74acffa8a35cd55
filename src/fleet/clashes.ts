import { eachInSlices } from '../base/async/slices.js';
import { counted } from '../base/text/counted.js';
import type { Fleet } from '../classifier/classifier.js';
import { listedBy } from '../documents/groups/resolve.js';
import type { Proposal } from './review.js';

const NAMES_SHOWN = 5;

/** Why a change cannot be made now: it would leave a reference to a missing group, or a cycle of parents. */
export async function findClash(fleet: Fleet, { folder, name, bytes }: Proposal): Promise<string | undefined> {
  const { documents, view } = fleet;
  if (!bytes) return folder === 'group' ? usesOf(fleet, name) : undefined;
  const listed = folder === 'host' ? listedBy(view.host({ name, bytes })) : undefined;
  if (listed?.length === 0) return undefined;
  await documents.sync('group');
  const set = view.groups();
  if (!listed) return set.get(name)?.problem?.reason;
  const gone = listed.find((group) => !set.get(group));
  return gone && `${documents.locate('group', gone)} has been deleted; create it, or remove it from the host`;
}

async function usesOf({ documents, index, view }: Fleet, name: string): Promise<string | undefined> {
  await Promise.all([documents.sync('host'), documents.sync('group')]);
  const hosts: string[] = [];
  await eachInSlices(await index.all(), ({ certname, summary }) => {
    if (summary.listed?.includes(name)) hosts.push(certname);
  });
  const { groups } = view.groups();
  const children = groups.filter(({ document }) => document.parent === name).map((child) => child.name);
  const uses = [
    describeUse('listed by', 'host', hosts),
    describeUse(
      'the parent of',
      'group',
      children.filter((child) => child !== name),
    ),
  ].filter(Boolean);
  if (uses.length === 0) return undefined;
  return `${documents.locate('group', name)} is in use: it is ${uses.join(', and ')}; remove it from those first`;
}

function describeUse(use: string, noun: string, names: readonly string[]): string {
  const shown = [...names.slice(0, NAMES_SHOWN), ...(names.length > NAMES_SHOWN ? ['…'] : [])];
  return names.length === 0 ? '' : `${use} ${counted(names.length, noun)} (${shown.join(', ')})`;
}
