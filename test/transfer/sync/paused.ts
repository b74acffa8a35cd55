import { applyPlan, readFleet } from '../../../src/cli/apply-plan.js';
import { findMarker } from '../../../src/transfer/marker.js';
import { planSync } from '../../../src/transfer/sync/plan-sync.js';

export const MARKER = 'group/_restore-in-progress';

/** A directory store needs a pause to go from one such fleet to another. */
export const fleetOf = (word) => ({
  'group/a': `classes: [${word}]`,
  'host/web1': `groups: [a]\nclasses: [${word}_too]`,
});

/** Syncs documents to a target, and gives the exit code and what went to stderr, unless that is given. */
export async function syncTo(target, texts, stderr) {
  const lines = [];
  const terminal = {
    env: {},
    stdout: { write() {} },
    stderr: stderr ?? { write: (line) => lines.push(line), on() {} },
  };
  const files = Object.entries(texts).map(([path, text]) => {
    const [folder, name] = path.split('/');
    return { folder, name, path, bytes: Buffer.from(text) };
  });
  const { entries } = await target.read('source', () => {});
  const current = await readFleet(target, terminal);
  const plan = planSync({ directory: 'site', files, warnings: [] }, entries, current, { source: 'git' });
  const options = { apply: true, verbatim: true };
  const status = await applyPlan(
    { ...plan, unfinished: findMarker(current.group) },
    current,
    target,
    options,
    terminal,
  );
  return { status, stderr: lines.join('') };
}
