import { Failure } from '../base/failure.js';
import { confirmation, flagOnly, optional, wholeNumber, withDefault } from '../base/settings/kinds.js';
import type { Values } from '../base/settings/setting.js';
import { counted } from '../base/text/counted.js';
import type { PlacedFinding } from '../documents/groups/shapes.js';
import { withoutValue } from '../documents/yaml/plain-scalar.js';
import type { ChangesPreview } from '../fleet/changes-preview.js';
import { MAX_PAGE } from '../fleet/shapes.js';
import { isSuddenLoss } from '../store/mirror/loss-guard.js';
import { DOCUMENT_FOLDERS } from '../store/store.js';
import { bytesOf } from '../transfer/content.js';
import { findMarker } from '../transfer/marker.js';
import { changesOf, countActions, keyOf, type Plan } from '../transfer/plan.js';
import { planDocuments, type Wanted } from '../transfer/plan-documents.js';
import type { Current, Job, Target } from '../transfer/target.js';
import { applyPlan } from './apply-plan.js';
import type { Terminal } from './command.js';
import { withProgress } from './progress.js';
import type { Review } from './report/report.js';

export const changeSettings = {
  apply: confirmation('Write; without it, only the plan is printed'),
  force: confirmation('Go ahead even if nodes would fail'),
  maxChanged: optional('N', 'Refuse a plan that changes the answers of more nodes than this', wholeNumber(0, 1e9)),
  showValues: confirmation('Print the values that would change, which may be secrets'),
  limit: flagOnly(withDefault('N', 'How many of the nodes that would change to show', wholeNumber(0, MAX_PAGE), '100')),
  markdown: confirmation('Print Markdown, for a pull request'),
  detailedExitcode: confirmation('Exit with 4, not 0, when there are changes that --apply would make'),
};

export type ChangeSettings = Values<typeof changeSettings> & { readonly json: boolean };

export interface ReviewRules {
  /** Whether --force also stores invalid documents. */
  readonly mayForceInvalid?: boolean | undefined;
  /** Set for a caller that may write only some hosts, whose writes the service must therefore validate. */
  readonly isLimited?: boolean | undefined;
}

export interface DocumentsRequest extends Pick<Plan, 'wholeFleet'>, Pick<ReviewRules, 'isLimited'> {
  readonly job: Job;
  readonly wanted: readonly Wanted[];
  /** From `readFleet`. */
  readonly current: Current;
  readonly warnings?: readonly string[];
}

/** Makes some keys hold what is wanted, as `applyReviewed` does. With --force, what is wanted need not be valid. */
export function applyDocuments(
  { job, wanted, current, warnings = [], wholeFleet, isLimited }: DocumentsRequest,
  target: Target,
  settings: ChangeSettings,
  terminal: Terminal,
): Promise<number> {
  const steps = planDocuments(wanted, current);
  const unfit = countActions(steps).refuse;
  const refusals =
    unfit > 0 ? [`the store cannot hold ${counted(unfit, 'document')}; leave out each one that is refused`] : [];
  const plan = { job, steps, warnings, refusals, wholeFleet };
  return applyReviewed(plan, current, target, { ...settings, mayForceInvalid: true, isLimited }, terminal);
}

/** Validates a plan's result and works out its impact, prints them, and applies it if told to and nothing forbids it. */
export async function applyReviewed(
  plan: Plan,
  current: Current,
  target: Target,
  settings: ChangeSettings & ReviewRules,
  terminal: Terminal,
): Promise<number> {
  if (settings.json && settings.markdown) throw new Failure('usage', '--json and --markdown are two formats; give one');
  const refusals = [...(plan.refusals ?? [])];
  const warnings = [...plan.warnings, ...warnOfLoss(plan, current)];
  const unfinished = findMarker(current.group);
  const changes = await Promise.all(
    changesOf(plan).map(async ({ folder, name, after }) => ({ folder, name, bytes: after && (await bytesOf(after)) })),
  );
  const preview = await withProgress(terminal, { doing: 'Checking' }, async () =>
    changes.length > 0 ? target.review(changes, current, settings.limit) : NOTHING_CHANGES,
  );
  refusals.push(...refusalsOf(preview, settings));
  const verbatim = current.host.whole && !settings.isLimited;
  const options = { ...settings, verbatim, review: toShow(preview, plan, settings.showValues) };
  return applyPlan({ ...plan, warnings, refusals, unfinished }, current, target, options, terminal);
}

const NOTHING_CHANGES: ChangesPreview = {
  errors: [],
  warnings: [],
  notes: [],
  impact: { changed: 0, failing: 0, hosts: [] },
};

function warnOfLoss(plan: Plan, current: Current): string[] {
  return DOCUMENT_FOLDERS.flatMap((folder) => {
    const gone = changesOf(plan).filter((change) => change.folder === folder && !change.after).length;
    if (!isSuddenLoss(gone, current[folder].entries.length - gone)) return [];
    const effect = 'any service that does not make these writes itself may take for a sudden loss';
    return `this removes most of the ${folder}s, which ${effect}; if one does, run \`puppet-enc accept-loss\``;
  });
}

function refusalsOf({ errors, impact }: ChangesPreview, settings: ChangeSettings & ReviewRules): string[] {
  const { force, maxChanged = Number.POSITIVE_INFINITY, mayForceInvalid } = settings;
  const { changed, failing, uncertain = 0 } = impact;
  const refusals: string[] = [];
  if (errors.length > 0 && !(force && mayForceInvalid)) {
    const fix = mayForceInvalid ? 'add --force to store it all the same' : 'correct what the plan names';
    refusals.push(`the result would have ${counted(errors.length, 'error')}, so nothing is written; ${fix}`);
  } else if (failing > 0 && !force) {
    refusals.push(`${counted(failing, 'node')} would fail, so nothing is written; correct the cause, or add --force`);
  }
  if (changed + uncertain > maxChanged) {
    const cause = `${counted(changed + uncertain, 'node')} ${uncertain > 0 ? 'may' : 'would'} change`;
    refusals.push(
      `${cause}, more than --max-changed ${maxChanged}, so nothing is written; check the plan, and raise the limit`,
    );
  }
  return refusals;
}

/** A finding is placed in the file that its document comes from, if there is one. */
function toShow(preview: ChangesPreview, { steps }: Plan, showValues: boolean): Review {
  const files = new Map(steps.map(({ key, resource }) => [key?.toLowerCase(), resource]));
  const show = (finding: PlacedFinding): PlacedFinding => ({
    ...finding,
    ...(!showValues && withoutValue(finding)),
    location: files.get(keyOf({ folder: finding.kind, name: finding.name }).toLowerCase()) ?? finding.location,
  });
  return { ...preview, errors: preview.errors.map(show), warnings: preview.warnings.map(show), showValues };
}
