import { counted } from '../../base/text/counted.js';
import { oneLine } from '../../base/text/one-line.js';
import { renderJson } from '../../documents/yaml/json.js';
import type { Accepted } from '../../server/http/routes/loss.js';
import { storeAcceptance } from '../../store/mirror/loss-acceptance.js';
import { ApiClient } from '../client/api-client.js';
import { openDirectStore, targetSettings } from '../client/open-target.js';
import { command } from '../command.js';

export default command({
  settings: targetSettings,
  notes: `When most hosts or most groups vanish together, the nodes that need them get no answer. Run this if they were
meant to go: those nodes are then classified without them. If they were not, put them back with \`puppet-enc restore\`.

Through a service it needs the write right for every name. With --consul or --dir it needs no service.

Examples:
  puppet-enc accept-loss
  puppet-enc accept-loss --consul`,
  async run(settings, _operands, terminal) {
    const store = await openDirectStore(settings, terminal.env);
    if (store) {
      await storeAcceptance(store).finally(() => store.close());
      const done = `accepted in ${store.description}; each service that reads it follows within a second`;
      terminal.stdout.write(settings.json ? '{}\n' : `${oneLine(done)}\n`);
      return 0;
    }
    const accepted = await new ApiClient(settings).json<Accepted>('POST', '/v1/loss/accept');
    const { hosts, groups, unshared } = accepted;
    const done = `accepted the loss of ${counted(hosts, 'host')} and ${counted(groups, 'group')}`;
    terminal.stdout.write(`${settings.json ? renderJson(accepted) : done}\n`);
    if (unshared !== undefined) {
      const fix = 'run this against each of them, or once with --consul';
      terminal.stderr.write(`warning: other services were not told, so ${fix}: ${oneLine(unshared)}\n`);
    }
    return 0;
  },
});
