import { counted } from '../../base/text/counted.js';
import { byLowerName } from '../../fleet/by-lower-name.js';
import { DOCUMENT_FOLDERS, type DocumentFolder } from '../../store/store.js';
import { countActions, keyOf, type Plan, type Step } from '../plan.js';
import { planDocuments, type Wanted } from '../plan-documents.js';
import type { Current, Stored } from '../target.js';
import { type Claim, type ClaimChange, fenceOf, fingerprintOf, Ownership } from './ownership.js';
import type { SourceFile, SourceTree } from './read-source.js';
import { objectionTo, standingOf } from './standing.js';

/** To lose all of so many documents at once is more often a mistake than meant. */
const LEAST_SUSPECT = 10;

export interface SyncOptions {
  readonly source: string;
  readonly prune: boolean;
  readonly force: boolean;
}

/** The changes that bring a source's documents to what its directory holds. `records` must be read before `current`. */
export function planSync(
  tree: SourceTree,
  records: readonly Stored<Buffer>[],
  current: Current,
  options: SyncOptions,
): Plan {
  const { source, force } = options;
  const ownership = Ownership.read(records);
  const planner = new Planner(ownership, current, options);
  for (const file of tree.files) planner.addFile(file);
  const present = new Set(tree.files.map(keyOf));
  const owned = ownership.claimsOf(source);
  const missing = [...owned.keys()].filter((key) => !present.has(key)).sort();
  for (const key of missing) planner.addMissing(key);

  const steps = [...planner.refused, ...planDocuments(planner.wanted, current)];
  const { refuse } = countActions(steps);
  const refusals =
    refuse > 0 ? [`${counted(refuse, 'document')} refused, so nothing is written; the plan gives each reason`] : [];
  const doubt = force ? undefined : whyDoubtful(tree, steps, [...owned.keys()]);
  if (doubt) refusals.push(`${doubt}; check the directory and --source, or add --force`);
  const claimed = ownership.with(planner.claims.before);
  return {
    job: `sync ${source}`,
    steps,
    warnings: [...tree.warnings, ...planner.warnings()],
    refusals,
    records: {
      before: ownership.changesTo(claimed, records),
      after: claimed.changesTo(claimed.with(planner.claims.after), records),
    },
    fence: fenceOf(source, records),
  };
}

/** Why the directory looks like the wrong one, or like a checkout that lacks a folder. `owned` are the source's keys. */
function whyDoubtful(
  { directory, files }: SourceTree,
  steps: readonly Step[],
  owned: readonly string[],
): string | undefined {
  const present = new Set(files.map(keyOf));
  for (const [start, what] of Object.entries({ '': 'documents', 'host/': 'hosts', 'group/': 'groups' })) {
    const removed = steps.filter(({ action, key }) => action === 'delete' && key?.startsWith(start)).length;
    if (removed < (files.length === 0 ? 1 : LEAST_SUSPECT)) continue;
    if (owned.some((key) => key.startsWith(start) && present.has(key))) continue;
    return `${directory} has none of the ${what} that this source wrote, so --prune would remove all ${removed}`;
  }
  return undefined;
}

/** Decides on one key at a time: what it is to hold, and what is claimed of it before the writes and after them. */
class Planner {
  readonly wanted: Wanted[] = [];
  readonly refused: Step[] = [];
  readonly claims = { before: [] as ClaimChange[], after: [] as ClaimChange[] };
  readonly #ownership: Ownership;
  readonly #options: SyncOptions;
  readonly #stored: Readonly<Record<DocumentFolder, ReadonlyMap<string, Stored<Buffer>>>>;
  /** The keys that each warning is about. */
  readonly #remarks = { notAdopted: [] as string[], adopted: [] as string[], notPruned: [] as string[] };

  constructor(ownership: Ownership, current: Current, options: SyncOptions) {
    this.#ownership = ownership;
    this.#options = options;
    this.#stored = { host: byLowerName(current.host.entries), group: byLowerName(current.group.entries) };
  }

  addFile(file: SourceFile): void {
    const { source, force } = this.#options;
    const { folder, name, path: resource } = file;
    const key = keyOf(file);
    if (file.fault !== undefined) {
      this.refused.push({ action: 'refuse', key, resource, detail: file.fault });
      return;
    }
    const stored = this.#stored[folder].get(name);
    const standing = standingOf(this.#ownership, source, key, stored);
    const isSame = stored?.bytes.equals(file.bytes) === true;
    const objection = isSame && standing.kind !== 'foreign' ? undefined : objectionTo(standing);
    if (objection && !force) {
      const fix = standing.kind === 'foreign' ? 'remove the file' : 'copy what is stored into the file';
      this.refused.push({ action: 'refuse', key, resource, detail: `${objection}; ${fix}, or add --force` });
      return;
    }
    const own = this.#ownership.claimsOf(source).get(key);
    const detail = objection ?? (!stored && own?.wrote ? 'it has been deleted since this source wrote it' : undefined);
    // A key with capitals is written where it is, since a second key would hide it.
    this.wanted.push({ folder, name: stored?.name ?? name, bytes: file.bytes, resource, detail });

    if (isSame && (standing.kind === 'unowned' || standing.kind === 'foreign')) {
      this.#remarks[force ? 'adopted' : 'notAdopted'].push(key);
      if (!force) return;
    }
    const fingerprint = fingerprintOf(file.bytes);
    const wrote = stored && standing.kind === 'own' ? fingerprintOf(stored.bytes) : own?.wrote;
    this.#claim(key, isSame ? { wrote: fingerprint } : { wrote, writing: fingerprint }, { wrote: fingerprint });
  }

  /** Takes a key that the source has a claim to, and no file for. */
  addMissing(key: string): void {
    const { source, prune, force } = this.#options;
    const folder = DOCUMENT_FOLDERS.find((one) => key.startsWith(`${one}/`)) ?? 'host';
    const stored = this.#stored[folder].get(key.slice(folder.length + 1));
    const standing = standingOf(this.#ownership, source, key, stored);
    const objection = objectionTo(standing);
    if (!stored || (standing.kind !== 'own' && standing.kind !== 'edited')) {
      this.claims.after.push([source, key]);
    } else if (!prune) {
      this.#remarks.notPruned.push(key);
    } else if (objection && !force) {
      this.refused.push({
        action: 'refuse',
        key,
        detail: `its file is gone, but ${objection}; add --force to remove it`,
      });
    } else {
      const detail = objection ? `its file is gone, and ${objection}` : 'its file is gone';
      this.wanted.push({ folder, name: stored.name, bytes: undefined, detail });
      this.claims.after.push([source, key]);
    }
  }

  warnings(): string[] {
    const { notAdopted, adopted, notPruned } = this.#remarks;
    const about = (keys: readonly string[], remark: string): string[] =>
      keys.length > 0 ? [`${keys[0]}${keys.length > 1 ? ` and ${keys.length - 1} more` : ''}: ${remark}`] : [];
    return [
      ...about(notAdopted, 'stored as in the directory, but not by this source, which only --force makes the owner'),
      ...about(adopted, 'stored as in the directory already; this source becomes the owner'),
      ...about(notPruned, 'written by this source and no longer in the directory, which only --prune would remove'),
    ];
  }

  /** Other sources lose their claims first, so that an interruption never leaves a document with two owners. */
  #claim(key: string, before: Claim, after: Claim): void {
    const { source } = this.#options;
    for (const other of this.#ownership.claimsTo(key)) this.claims.before.push([other.source, key]);
    this.claims.before.push([source, key, before]);
    this.claims.after.push([source, key, after]);
  }
}
