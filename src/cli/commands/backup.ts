import { once } from 'node:events';
import { Failure } from '../../base/failure.js';
import { confirmation } from '../../base/settings/kinds.js';
import { counted } from '../../base/text/counted.js';
import { oneLine } from '../../base/text/one-line.js';
import { renderJson } from '../../documents/yaml/json.js';
import { saveBackup } from '../../transfer/backup/file.js';
import { type Backup, encodeBackup } from '../../transfer/backup/format.js';
import { refuseLoss } from '../../transfer/backup/loss.js';
import { isMarker } from '../../transfer/marker.js';
import { withSpool } from '../../transfer/spool.js';
import { holdsClaims } from '../../transfer/sync/ownership.js';
import { readOwnership, readSteadyFleet, warn } from '../apply-plan.js';
import { targetSettings, withTarget } from '../client/open-target.js';
import { command } from '../command.js';

export default command({
  operands: '<file>',
  settings: {
    force: confirmation('Replace the file even if most of its hosts, or most of its groups, are gone'),
    ...targetSettings,
  },
  notes: `The file gets mode 0600; - is standard output.
Exit 2: the file holds hosts or groups that the store has mostly lost, so it is kept.

Examples:
  puppet-enc backup fleet.backup
  puppet-enc backup --consul - | gzip > fleet.backup.gz`,
  run: (settings, [file = ''], terminal) =>
    withTarget(settings, terminal.env, (target) =>
      withSpool(async (keep) => {
        const created = new Date().toISOString();
        const fleet = await readSteadyFleet(target, terminal, keep);
        const documents = (['group', 'host'] as const).flatMap((folder) =>
          fleet[folder].entries.map(({ name, bytes }) => ({ folder, name, bytes })),
        );
        if (documents.some(isMarker)) {
          const cause = `a restore is under way in ${target.description}, or a sync or a revert is, or one was interrupted`;
          throw new Failure('unavailable', `${cause}; let it finish, or run it again, before making a backup`);
        }
        const ownership = (await readOwnership(target, terminal, 'saved'))?.filter(holdsClaims);
        const backup: Backup = { created, source: target.description, partial: false, documents, ownership };
        if (documents.length === 0)
          warn(terminal, [`${backup.source} holds no host and no group; check that it is the one meant`]);
        if (file === '-') {
          for await (const piece of encodeBackup(backup)) {
            if (!terminal.stdout.write(piece)) await once(terminal.stdout, 'drain');
          }
          return 0;
        }
        if (!settings.force) await refuseLoss(file, backup);
        await saveBackup(file, backup, 'replace');
        const [hosts, groups] = [fleet.host.entries.length, fleet.group.entries.length];
        const report = settings.json
          ? renderJson({ file, source: backup.source, hosts, groups })
          : oneLine(`Saved ${counted(hosts, 'host')} and ${counted(groups, 'group')} from ${backup.source} in ${file}`);
        terminal.stdout.write(`${report}\n`);
        return 0;
      }),
    ),
});
