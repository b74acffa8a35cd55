import { Failure } from '../../base/failure.js';
import { confirmation, flagOnly, optional } from '../../base/settings/kinds.js';
import { oneLine } from '../../base/text/one-line.js';
import { formatTime, parseTime } from '../../base/text/time.js';
import { parseDocumentKey } from '../../fleet/document-key.js';
import type { CallerReply } from '../../server/http/routes/caller.js';
import { keyOf } from '../../transfer/plan.js';
import { decodePast, wantedByRevert } from '../../transfer/revert.js';
import { applyDocuments, changeSettings } from '../apply-documents.js';
import { readFleet } from '../apply-plan.js';
import { ApiClient } from '../client/api-client.js';
import { ServiceTarget } from '../client/service-target.js';
import { clientSettings } from '../client/settings.js';
import { command } from '../command.js';

export default command({
  operands: '[document]',
  settings: {
    to: flagOnly(optional('TIME', 'The ISO 8601 time to go back to; with no zone it is local time', parseTime)),
    ...changeSettings,
    skipPurged: confirmation('Revert the rest of the fleet when the past of some documents has been purged'),
    ...clientSettings,
  },
  notes: `The document is host/NAME or group/NAME; without one, every host and group is reverted.
What did not exist at that time is deleted. A change made at exactly that time is kept.
Exit 2: the history does not know that time, the plan is refused, or a document changed meanwhile.

Examples:
  puppet-enc revert group/web --to 2026-03-02T01:00:00Z
  puppet-enc revert --to 2026-03-02T01:00:00Z --apply`,
  async run(settings, [operand], terminal) {
    if (settings.to === undefined) {
      throw new Failure(
        'usage',
        '--to is missing; give the time to go back to, which `puppet-enc history` helps to find',
      );
    }
    const document = operand === undefined ? undefined : parseDocumentKey(operand);
    const client = new ApiClient(settings);
    const query = { at: formatTime(settings.to), document: document && keyOf(document) };
    const past = decodePast((await client.send('GET', '/v1/history/state', { query })).body, client.url);
    const target = new ServiceTarget(client);
    const current = await readFleet(target, terminal);
    const { wanted, warnings } = wantedByRevert(past, current, document, settings.skipPurged);
    if (!settings.json && !settings.markdown) {
      terminal.stdout.write(`${oneLine(`Reverting ${query.document ?? 'every host and group'} to ${past.at}`)}\n`);
    }
    const isLimited =
      document?.folder === 'host' && !(await client.json<CallerReply>('GET', '/v1/caller')).rights.write.includes('*');
    const request = { job: 'revert', wanted, current, warnings, wholeFleet: !document, isLimited } as const;
    return applyDocuments(request, target, settings, terminal);
  },
});
