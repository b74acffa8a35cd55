import { counted } from '../../base/text/counted.js';
import { oneLine } from '../../base/text/one-line.js';
import { saveBackup } from '../../transfer/backup/file.js';
import { type Backup, encodeBackup } from '../../transfer/backup/format.js';
import { readWholeFleet, warn } from '../apply-plan.js';
import { targetSettings, withTarget } from '../client/open-target.js';
import { command } from '../command.js';

export default command({
  operands: '<file>',
  settings: targetSettings,
  notes: `The file gets mode 0600; - is standard output.

Examples:
  puppet-enc backup fleet.backup
  puppet-enc backup --consul - | gzip > fleet.backup.gz`,
  run: (settings, [file = ''], terminal) =>
    withTarget(settings, terminal.env, async (target) => {
      const created = new Date().toISOString();
      const fleet = await readWholeFleet(target, terminal);
      const documents = (['group', 'host'] as const).flatMap((folder) =>
        fleet[folder].entries.map(({ name, bytes }) => ({ folder, name, bytes })),
      );
      const backup: Backup = { created, source: target.description, partial: false, documents };
      if (documents.length === 0)
        warn(terminal, [`${backup.source} holds no host and no group; check that it is the one meant`]);
      if (file === '-') {
        terminal.stdout.write(encodeBackup(backup));
        return 0;
      }
      await saveBackup(file, backup, 'replace');
      const [hosts, groups] = [fleet.host.entries.length, fleet.group.entries.length];
      const report = settings.json
        ? JSON.stringify({ file, source: backup.source, hosts, groups })
        : oneLine(`Saved ${counted(hosts, 'host')} and ${counted(groups, 'group')} from ${backup.source} in ${file}`);
      terminal.stdout.write(`${report}\n`);
      return 0;
    }),
});
