import { FAILURES, Failure } from '../base/failure.js';
import { counted } from '../base/text/counted.js';
import { oneLine } from '../base/text/one-line.js';
import { renderJson } from '../documents/yaml/json.js';
import type { DocumentFolder } from '../store/mirror/documents.js';
import { type Applied, applyChanges } from '../transfer/apply.js';
import { saveBackup } from '../transfer/backup/file.js';
import { countActions, type Plan } from '../transfer/plan.js';
import type { Change, Contents, Target } from '../transfer/target.js';
import type { Terminal } from './command.js';
import { withProgress } from './progress.js';
import { formatTable } from './table.js';

export interface ApplyOptions {
  readonly apply: boolean;
  readonly json: boolean;
  /** Whether one refusal stops every write. */
  readonly allOrNothing?: boolean;
  /** Whether documents are stored even when they are invalid. */
  readonly verbatim: boolean;
  /** Where to keep what is about to be replaced or removed. */
  readonly save: string | undefined;
}

/** Hosts are read first, so that every group written before one of them is read too. */
export async function readFleet(target: Target, terminal: Terminal): Promise<Record<DocumentFolder, Contents>> {
  const read = (folder: DocumentFolder): Promise<Contents> =>
    withProgress(terminal, { doing: `Reading ${folder}s` }, (advance) => target.read(folder, advance));
  return { host: await read('host'), group: await read('group') };
}

export async function readWholeFleet(target: Target, terminal: Terminal): Promise<Record<DocumentFolder, Contents>> {
  const fleet = await readFleet(target, terminal);
  if (fleet.host.whole && fleet.group.whole) return fleet;
  throw new Failure('forbidden', 'this caller may read only some hosts; use one with the read right for every name');
}

export function warn(terminal: Terminal, warnings: readonly string[]): void {
  for (const warning of warnings) terminal.stderr.write(`puppet-enc: warning: ${oneLine(warning)}\n`);
}

/** Prints a plan, applies it when told to, and gives the exit code. */
export async function applyPlan(
  plan: Plan,
  target: Target,
  options: ApplyOptions,
  terminal: Terminal,
): Promise<number> {
  const say = (text: string): unknown => options.json || terminal.stdout.write(text);
  const changes = plan.steps.flatMap((step) => step.change ?? []);
  const counts = countActions(plan.steps);
  warn(terminal, plan.warnings);
  say(describePlan(plan, target));
  if (plan.marker) say('Lookups fail with 503 while it is applied, so that no node gets a half-restored answer.\n');

  let saved: string | undefined;
  let applied: Applied = { done: 0, failures: [], warnings: [] };
  const due = (changes.length > 0 || plan.marker !== undefined) && !(options.allOrNothing && counts.refuse > 0);
  if (due && options.apply) {
    saved = await saveReplaced(changes, target, options.save);
    if (saved !== undefined) say(`Saved what is about to be replaced in ${oneLine(saved)}\n`);
    applied = await withProgress(terminal, { doing: 'Writing', total: changes.length }, (advance) =>
      applyChanges(target, changes, options.verbatim, advance, plan.marker),
    );
    warn(terminal, applied.warnings);
    for (const { key, failure } of applied.failures) {
      terminal.stderr.write(`puppet-enc: ${oneLine(`${key}: ${failure.message}`)}\n`);
    }
    const rest = applied.failures.length > 0 ? ' Run it again for the rest.' : '';
    say(`Applied ${applied.done} of ${counted(changes.length, 'change')}.${rest}\n`);
  } else if (due) {
    say('Nothing was written: add --apply to write.\n');
  }

  if (options.json) {
    const steps = plan.steps.map(({ change: _, ...step }) => step);
    const failures = applied.failures.map(({ key, failure }) => ({ key, kind: failure.kind, detail: failure.message }));
    const warnings = [...plan.warnings, ...applied.warnings];
    const report = { target: target.description, counts, steps, warnings, saved, applied: applied.done, failures };
    terminal.stdout.write(`${renderJson(report)}\n`);
  }
  const planned = counts.refuse > 0 ? FAILURES.invalid.exitCode : 0;
  return applied.failures.reduce(
    (worst: number, { failure }) => Math.max(worst, FAILURES[failure.kind].exitCode),
    planned,
  );
}

function describePlan({ steps }: Plan, target: Target): string {
  const rows = steps
    .filter(({ action }) => action !== 'unchanged')
    .map(({ action, key, resource, detail }) => [action, key ?? '-', [resource, detail].filter(Boolean).join(': ')]);
  const { create, update, delete: remove, unchanged, skip, refuse } = countActions(steps);
  const summary = `${create} to create, ${update} to update, ${remove} to delete, ${unchanged} unchanged, ${skip} skipped, ${refuse} refused`;
  return `${formatTable(rows)}Plan for ${oneLine(target.description)}: ${summary}.\n`;
}

async function saveReplaced(
  changes: readonly Change[],
  target: Target,
  path: string | undefined,
): Promise<string | undefined> {
  const documents = changes.flatMap(({ folder, name, before }) =>
    before ? { folder, name, bytes: before.bytes } : [],
  );
  if (path === undefined || documents.length === 0) return undefined;
  await saveBackup(
    path,
    { created: new Date().toISOString(), source: target.description, partial: true, documents },
    'refuse',
  );
  return path;
}
