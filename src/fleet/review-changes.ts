import { eachInSlices } from '../base/async/slices.js';
import { counted } from '../base/text/counted.js';
import { type Group, type GroupSet, RESTORE_MARKER, type StoredGroup } from '../documents/groups/group-set.js';
import { merge } from '../documents/groups/merge.js';
import { place } from '../documents/groups/problem.js';
import { readGroup } from '../documents/groups/read-group.js';
import { listedBy, missingGroupsOf, readStoredHost, resolve, type StoredHost } from '../documents/groups/resolve.js';
import { select } from '../documents/groups/selection.js';
import type { PlacedFinding } from '../documents/groups/shapes.js';
import type { DocumentFolder } from '../store/store.js';
import type { ChangesPreview } from './changes-preview.js';
import type { CodeChecker } from './code-check/code-checker.js';
import { type Audience, impactOf } from './group-impact.js';
import type { Population } from './population.js';

export const KEYLESS_NOTE = 'nodes with no host key are counted only if they have facts or have asked this service';
const NO_SERVICE_NOTE = 'nodes with no host key are not counted, since only a service knows of them';
const MAX_FINDINGS = 1000;
/** So many hosts are held parsed at a time, while their classes are checked. */
const HOSTS_AT_ONCE = 200;

export interface DocumentChange {
  readonly folder: DocumentFolder;
  /** As stored, or as it will be. */
  readonly name: string;
  /** Undefined to delete. */
  readonly bytes?: Buffer | undefined;
}

/** What only a service can check. */
export interface Checks {
  readonly code?: CodeChecker | undefined;
  warnOfGroup?(group: Group): PlacedFinding[];
  /** Told of the groups that each written document pulls in, for the audit log. */
  readonly onGroups?: ((names: readonly string[]) => void) | undefined;
}

/** Validates the documents as they would stand after all the changes, and works out the changes' combined impact. */
export async function reviewChanges(
  population: Population,
  changes: readonly DocumentChange[],
  audience: Audience,
  { code, warnOfGroup, onGroups }: Checks = {},
): Promise<ChangesPreview> {
  const replaced = new Map<string, StoredGroup | undefined>();
  const hosts = new Map<string, () => StoredHost | undefined>();
  await eachInSlices(changes, ({ folder, name, bytes }) => {
    const location = population.locate(folder, name);
    if (folder === 'group') replaced.set(name, bytes && { name, location, ...readGroup(bytes) });
    // Deleting one spelling of a name while writing another leaves the node with a host.
    else if (bytes || !hosts.has(name.toLowerCase()))
      hosts.set(name.toLowerCase(), () => bytes && readStoredHost(name, location, bytes));
  });
  // The marker of an unfinished run fails every node, which would hide what the rest of that run does.
  const stored = population.groups;
  const before = stored.get(RESTORE_MARKER) ? stored.with(RESTORE_MARKER, undefined) : stored;
  const after = replaced.size > 0 ? before.withAll(replaced) : before;
  const names = new Set([...replaced.keys()].map((name) => name.toLowerCase()));

  const groups = after.groups.filter(({ name }) => names.has(name));
  onGroups?.(groups.flatMap(({ lineage }) => lineage.map(({ name }) => name)).filter((name) => !names.has(name)));
  const errors = [...linkErrors(groups, before, after)];
  const warnings = groups.flatMap((group) => [...place(group, group.warnings), ...(warnOfGroup?.(group) ?? [])]);
  const notes = new Set<string>();
  const checkCode = async (...subject: Parameters<CodeChecker['check']>): Promise<void> => {
    const checked = await code?.check(...subject);
    warnings.push(...(checked?.warnings ?? []));
    for (const note of checked?.notes ?? []) notes.add(note);
  };
  for (const group of groups.filter(({ problem }) => !problem)) {
    await checkCode(group, { ...group.document, environment: merge(group.lineage).classification.environment });
  }
  const written = [...hosts];
  for (let from = 0; from < written.length; from += HOSTS_AT_ONCE) {
    const classified: Parameters<CodeChecker['check']>[] = [];
    await eachInSlices(written.slice(from, from + HOSTS_AT_ONCE), ([name, read]) => {
      const host = read();
      if (!host) return;
      const selection = select(after, { name }, listedBy(host));
      onGroups?.(selection.groups.map((group) => group.name));
      warnings.push(...place(host, host.warnings));
      errors.push(...(host.outcome === 'invalid' ? place(host, host.errors) : missingGroupsOf(host, selection)));
      const classification = code && resolve(host, { ...selection, undecided: [] }).classification;
      if (classification && host.outcome === 'valid') classified.push([host, classification]);
    });
    for (const subject of classified) await checkCode(...subject);
  }

  const impact = await impactOf(population, { groups: names, before, after, hosts }, audience);
  if (names.size > 0 && (before.enrolls || after.enrolls))
    notes.add(population.hasSources ? KEYLESS_NOTE : NO_SERVICE_NOTE);
  const cut = (findings: readonly PlacedFinding[], noun: string): PlacedFinding[] => {
    if (findings.length > MAX_FINDINGS)
      notes.add(`only ${MAX_FINDINGS} of ${counted(findings.length, noun)} are shown`);
    return findings.slice(0, MAX_FINDINGS);
  };
  return { errors: cut(errors, 'error'), warnings: cut(warnings, 'warning'), notes: [...notes], impact };
}

/** What is wrong with the written groups themselves, or else with a group that the change would break. */
export function linkErrors(written: readonly Group[], before: GroupSet, after: GroupSet): readonly PlacedFinding[] {
  const own = written.flatMap(({ problem }) => problem?.findings ?? []);
  if (own.length > 0) return own;
  return after.groups.find(({ name, problem }) => problem && !before.get(name)?.problem)?.problem?.findings ?? [];
}
