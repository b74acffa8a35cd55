import { Failure } from '../../base/failure.js';
import { confirmation, flagOnly, optional, text } from '../../base/settings/kinds.js';
import { oneLine } from '../../base/text/one-line.js';
import { MAX_BACKUP_BYTES } from '../../transfer/backup/format.js';
import { readBackup } from '../../transfer/backup/read.js';
import { planRestore } from '../../transfer/backup/restore-plan.js';
import { isMarker } from '../../transfer/marker.js';
import { withSpool } from '../../transfer/spool.js';
import { applyPlan, readOwnership, readWholeFleet } from '../apply-plan.js';
import { targetSettings, withTarget } from '../client/open-target.js';
import { command } from '../command.js';
import { streamInput } from '../read-input.js';

export default command({
  operands: '<file>',
  settings: {
    apply: confirmation('Write; without it, only the plan is printed'),
    prune: confirmation('Also remove the hosts and groups that the backup lacks'),
    skipUnfit: confirmation('Restore the rest when the store cannot hold some documents'),
    save: flagOnly(optional('FILE', 'Where to keep what is replaced, if not beside the backup', text)),
    ...targetSettings,
  },
  notes: `The file is a backup or a service's snapshot, or - for standard input.
Where it cannot be done in one step, lookups fail meanwhile. After an interruption, run it again.
Exit 2: the file is damaged, the store cannot hold a document, or one changed meanwhile.

Examples:
  puppet-enc restore fleet.backup --apply
  puppet-enc backup --dir site - | puppet-enc restore --consul --apply -`,
  run: (settings, [file = ''], terminal) =>
    withSpool(async (keep) => {
      const label = file === '-' ? 'standard input' : file;
      const backup = await readBackup(streamInput(file, terminal, MAX_BACKUP_BYTES), label, keep);
      if (backup.documents.some(isMarker)) {
        throw new Failure('invalid', `${label} was made during a restore, so it is incomplete; use another file`);
      }
      if (backup.partial && settings.prune) {
        throw new Failure('usage', `${label} holds only what one command replaced; restore it without --prune`);
      }
      const stamp = new Date().toISOString().replace(/[-:.]/g, '');
      const save =
        settings.save ?? `${file === '-' || /^\/(dev|proc)\//.test(file) ? 'backup' : file}.replaced-${stamp}`;

      return withTarget(settings, terminal.env, async (target) => {
        const current = await readWholeFleet(target, terminal, keep);
        const records = backup.ownership && (await readOwnership(target, terminal, 'restored'));
        const plan = planRestore(records ? backup : { ...backup, ownership: [] }, current, settings, records);
        if (!settings.json) terminal.stdout.write(`${oneLine(`Backup of ${backup.source}, made ${backup.created}`)}\n`);
        return applyPlan(plan, current, target, { ...settings, save, verbatim: true }, terminal);
      });
    }),
});
