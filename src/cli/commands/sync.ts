import { realpathSync } from 'node:fs';
import { Failure } from '../../base/failure.js';
import { confirmation, flagOnly, optional } from '../../base/settings/kinds.js';
import { parseSourceName } from '../../transfer/sync/ownership.js';
import { planSync } from '../../transfer/sync/plan-sync.js';
import { readSource } from '../../transfer/sync/read-source.js';
import { applyReviewed, changeSettings } from '../apply-documents.js';
import { readWholeFleet } from '../apply-plan.js';
import { targetSettings, withTarget } from '../client/open-target.js';
import { command } from '../command.js';

export default command({
  operands: '<directory>',
  settings: {
    source: flagOnly(optional('NAME', 'A lasting name for the directory, which owns what it writes', parseSourceName)),
    prune: confirmation('Also remove what this source wrote and the directory no longer has'),
    ...changeSettings,
    force: confirmation('Go ahead even if nodes would fail, or a document is not as this source left it'),
    ...targetSettings,
  },
  notes: `The directory holds host/CERTNAME.yaml and group/NAME.yaml. After an interruption, run it again.
Exit 1: it holds no document. Exit 2: the plan is refused, or something changed meanwhile.

Examples:
  puppet-enc sync site --source infra --prune --markdown > plan.md
  puppet-enc sync site --source infra --prune --max-changed 50 --apply`,
  async run({ source, ...settings }, [directory = ''], terminal) {
    if (source === undefined) {
      throw new Failure('usage', '--source is missing; give a name that stays the same on every run, such as infra');
    }
    const tree = await readSource(directory);
    return withTarget(settings, terminal.env, async (target) => {
      if (settings.dir !== undefined && realpathSync(settings.dir) === realpathSync(directory)) {
        throw new Failure('usage', `${directory} is the store itself; give --dir the store to write to`);
      }
      // Any write by another run of this source after this read stops this run, so it comes before the documents.
      const { entries: records } = await target.read('source', () => undefined).catch(refuseOlderService);
      const current = await readWholeFleet(target, terminal);
      const plan = planSync(tree, records, current, { ...settings, source });
      if (tree.files.length === 0 && plan.steps.length === 0 && !(settings.prune && settings.force)) {
        const fix = 'check the path, and that the files are host/CERTNAME.yaml and group/NAME.yaml';
        throw new Failure('unknown', `there is no document in ${directory}; ${fix}`);
      }
      return applyReviewed(plan, current, target, settings, terminal);
    });
  },
});

/** A release without `sync` takes the folder's name for a mistake in the request. */
function refuseOlderService(error: unknown): never {
  if (!(error instanceof Failure && error.kind === 'usage')) throw error;
  throw new Failure(
    'unconfigured',
    'the service is of a release that has no sync; upgrade it, or use --consul or --dir',
  );
}
