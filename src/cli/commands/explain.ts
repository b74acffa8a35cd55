import { FAILURES } from '../../base/failure.js';
import { parseCertname } from '../../base/text/certname.js';
import { describeExplanation } from '../../documents/groups/explanation-text.js';
import type { Explanation } from '../../documents/groups/shapes.js';
import { ApiClient, apiPath, failureOfReply } from '../client/api-client.js';
import { clientSettings } from '../client/settings.js';
import { command } from '../command.js';
import { warnIfStale } from '../document-commands.js';

export default command({
  operands: '<certname>',
  settings: clientSettings,
  notes: 'Exits as `classify` does: 1 unknown node, 2 invalid document or conflict, 3 unavailable.',
  async run(settings, [certname = ''], terminal) {
    const client = new ApiClient(settings);
    const reply = warnIfStale(await client.exchange('GET', apiPath`/v1/explain/${parseCertname(certname)}`), terminal);
    const failure = reply.status === 200 ? undefined : failureOfReply(reply, client.url);
    const explanation = (failure ? failure.members.explanation : JSON.parse(reply.body.toString())) as Explanation;
    if (failure && (!explanation || failure.kind === 'unknown')) throw failure;
    terminal.stdout.write(settings.json ? `${reply.body}\n` : describeExplanation(explanation));
    return failure && FAILURES[failure.kind].exitCode;
  },
});
