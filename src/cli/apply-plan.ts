import { FAILURES, Failure } from '../base/failure.js';
import { oneLine } from '../base/text/one-line.js';
import type { DocumentFolder } from '../store/store.js';
import { type Applied, applyChanges } from '../transfer/apply.js';
import { saveBackup } from '../transfer/backup/file.js';
import type { Content } from '../transfer/content.js';
import { checkTakeOver } from '../transfer/marker.js';
import { orderChanges } from '../transfer/order.js';
import { changesOf, countActions, type Plan } from '../transfer/plan.js';
import type { Change, Contents, Current, Keep, Target } from '../transfer/target.js';
import type { Terminal } from './command.js';
import { withProgress } from './progress.js';
import { jsonReport } from './report/json.js';
import { markdownReport } from './report/markdown.js';
import { PAUSE_NOTICE, type Planned, type Review } from './report/report.js';
import { textReport } from './report/text.js';

const MAX_READS = 4;

/** What `--detailed-exitcode` gives for a plan that is sound and has not been applied. */
export const PENDING_EXIT_CODE = 4;

export interface ApplyOptions {
  readonly apply: boolean;
  readonly json: boolean;
  readonly markdown?: boolean;
  readonly detailedExitcode?: boolean;
  /** Whether documents are stored even when they are invalid. */
  readonly verbatim: boolean;
  /** Where to keep what is about to be replaced or removed. */
  readonly save?: string | undefined;
  /** The plan's validation and impact, to be printed with it. */
  readonly review?: Review | undefined;
}

/** Hosts are read first, so that every group written before one of them is read too. */
export async function readFleet<Kept extends Content = never>(
  target: Target,
  terminal: Terminal,
  keep?: Keep<Kept>,
): Promise<Current<Buffer | Kept>> {
  const read = (folder: DocumentFolder): Promise<Contents<Buffer | Kept>> =>
    withProgress(terminal, { doing: `Reading ${folder}s` }, (advance) => target.read(folder, advance, keep));
  return { host: await read('host'), group: await read('group') };
}

export async function readWholeFleet<Kept extends Content = never>(
  target: Target,
  terminal: Terminal,
  keep?: Keep<Kept>,
): Promise<Current<Buffer | Kept>> {
  const fleet = await readFleet(target, terminal, keep);
  if (fleet.host.whole && fleet.group.whole) return fleet;
  throw new Failure('forbidden', 'this caller may read only some hosts; use one with the read right for every name');
}

/** The whole fleet, with groups that stood still while the hosts were read, so that the store held each host with them. */
export async function readSteadyFleet<Kept extends Content>(
  target: Target,
  terminal: Terminal,
  keep: Keep<Kept>,
): Promise<Current<Buffer | Kept>> {
  const versionsOf = ({ entries }: Contents<Content>): string =>
    JSON.stringify(entries.map(({ name, version }) => [name, version]));
  let before = versionsOf(await target.read('group', () => undefined, keep));
  for (let attempt = 0; attempt < MAX_READS; attempt++) {
    const fleet = await readWholeFleet(target, terminal, keep);
    if (versionsOf(fleet.group) === before) return fleet;
    before = versionsOf(fleet.group);
  }
  const cause = `the groups changed during each of ${MAX_READS} attempts to read them with the hosts`;
  throw new Failure('unavailable', `${cause}; try again once they are written less often`);
}

/** The records of `sync`. An older service, or a Consul token for hosts and groups alone, gives a warning instead. */
export async function readOwnership(
  target: Target,
  terminal: Terminal,
  doing: 'saved' | 'restored',
): Promise<Contents['entries'] | undefined> {
  try {
    return (await target.read('source', () => undefined)).entries;
  } catch (error) {
    if (!(error instanceof Failure && (error.kind === 'usage' || / denied the /.test(error.message)))) throw error;
    warn(terminal, [`which documents \`sync\` wrote is not ${doing}: ${error.message}`]);
    return undefined;
  }
}

export function warn(terminal: Terminal, warnings: readonly string[]): void {
  for (const warning of warnings) terminal.stderr.write(`puppet-enc: warning: ${oneLine(warning)}\n`);
}

/** Prints a plan, applies it when told to, and gives the exit code. `current` is what it was planned from. */
export async function applyPlan(
  given: Plan,
  current: Current<Content>,
  target: Target,
  options: ApplyOptions,
  terminal: Terminal,
): Promise<number> {
  const plan = await checkTakeOver(given);
  const report = options.json ? jsonReport : options.markdown ? markdownReport : textReport;
  const complain = (text: string): unknown => terminal.stderr.write(`puppet-enc: ${oneLine(text)}\n`);
  const changes = changesOf(plan);
  const { refusals = [], records, unfinished } = plan;
  // A service validates only single writes, so writes that it is to validate are never one transaction.
  const atomic = options.verbatim && current.group.atomic === true;
  const order = await orderChanges(plan, current, atomic);
  const pending = refusals.length === 0 && (changes.length > 0 || unfinished !== undefined);
  const hasRecords = refusals.length === 0 && records !== undefined && records.before.length + records.after.length > 0;
  const planned: Planned = { plan, order, pending, target: target.description, review: options.review };
  warn(terminal, plan.warnings);
  terminal.stdout.write(report.plan(planned));

  let saved: string | undefined;
  let applied: Applied | undefined;
  if ((pending || hasRecords) && options.apply) {
    if (order.pauses && options.json) warn(terminal, [PAUSE_NOTICE]);
    saved = await saveReplaced(changes, target, options.save);
    if (saved !== undefined && !options.json)
      terminal.stdout.write(`Saved what is about to be replaced in ${oneLine(saved)}\n`);
    const release = order.pauses ? holdSignals(terminal) : undefined;
    applied = await withProgress(terminal, { doing: 'Writing', total: changes.length }, (advance) =>
      applyChanges(target, plan, order, options.verbatim, advance),
    ).finally(release);
    warn(terminal, applied.warnings);
    for (const { key, failure } of applied.failures) complain(`${key}: ${failure.message}`);
  }
  terminal.stdout.write(report.outcome(planned, applied, saved));
  refusals.forEach(complain);

  const isRefused = refusals.length + countActions(plan.steps).refuse > 0;
  const failures = applied?.failures.map(({ failure }) => FAILURES[failure.kind].exitCode) ?? [];
  if (isRefused || applied) return Math.max(isRefused ? FAILURES.invalid.exitCode : 0, ...failures);
  return pending && options.detailedExitcode ? PENDING_EXIT_CODE : 0;
}

/**
 * A cancelled CI job or a dropped ssh session must not leave every lookup failing, so the first signal is put off, and
 * every hang-up, which both the shell and the kernel may send. Gives the way to stop that.
 */
function holdSignals(terminal: Terminal): () => void {
  const signals = ['SIGINT', 'SIGTERM'];
  const release = (): void => {
    for (const signal of signals) process.off(signal, hold);
  };
  const hold = (): void => {
    release();
    warn(terminal, ['stopping now could leave every lookup failing, so it goes on; a second signal stops it']);
  };
  const hangUp = (): void => warn(terminal, ['the terminal has hung up; it goes on, so that lookups can resume']);
  for (const signal of signals) process.on(signal, hold);
  process.on('SIGHUP', hangUp);
  // A write to a dead terminal fails, which would otherwise end the process.
  terminal.stderr.on('error', () => undefined);
  return () => {
    release();
    process.off('SIGHUP', hangUp);
  };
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
