import { Failure } from '../../base/failure.js';
import { confirmation, flagOnly, optional, text } from '../../base/settings/kinds.js';
import { planImport } from '../../transfer/import/plan-import.js';
import { stateSettings } from '../../transfer/tfstate/settings.js';
import { applyPlan, readFleet } from '../apply-plan.js';
import { targetSettings, withTarget } from '../client/open-target.js';
import { command } from '../command.js';
import { withProgress } from '../progress.js';
import { readStates } from '../read-states.js';

export default command({
  operands: '<file...>',
  settings: {
    apply: confirmation('Write; without it, only the plan is printed'),
    prune: confirmation('Also remove the hosts that came from the same state and have left it'),
    force: confirmation('Overwrite hosts that this state did not create, and accept an older copy of a state'),
    allowEmpty: confirmation('Store hosts with no class and no group, which get an empty catalog'),
    source: flagOnly(optional('NAME', 'A lasting name for the state, in place of its lineage', text)),
    save: flagOnly(optional('FILE', 'Keep what is replaced or removed in this file, which `restore` reads', text)),
    ...stateSettings,
    ...targetSettings,
  },
  notes: `Each file is a Terraform state, the output of \`terraform show -json\`, or a directory of them; - is standard input.
Exit 2: a state is unreadable, or a machine was refused.

Examples:
  puppet-enc import terraform.tfstate --domain example.com
  terraform state pull | puppet-enc import - --prune --apply`,
  async run(settings, files, terminal) {
    const states = await readStates(files, settings, terminal);
    if (settings.source !== undefined && states.length > 1) {
      throw new Failure('usage', '--source names one state; import each state by itself, under its own name');
    }
    return withTarget(settings, terminal.env, async (target) => {
      const current = await readFleet(target, terminal);
      const plan = await withProgress(terminal, { doing: 'Planning' }, async () =>
        planImport(states, current, settings),
      );
      return applyPlan(plan, current, target, { ...settings, verbatim: false }, terminal);
    });
  },
});
