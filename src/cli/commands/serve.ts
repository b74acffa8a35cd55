import { pino } from 'pino';
import { startService } from '../../server/compose.js';
import { serveSettings } from '../../server/settings.js';
import { CONSUL_VARIABLES } from '../../store/consul/connection.js';
import { command } from '../command.js';

const consulHelp = Object.entries(CONSUL_VARIABLES).map(([name, help]) => `  ${name.padEnd(23)} ${help}`);

export default command({
  settings: serveSettings,
  notes: `Consul's variables:
${consulHelp.join('\n')}

SIGHUP reloads the access file, certificates and the CRL. SIGTERM finishes the requests under way, then stops.

Examples:
  puppet-enc serve --state-dir /var/lib/puppet-enc
  puppet-enc serve --dir examples/site --listen unix:/tmp/enc.sock`,
  async run(settings, _operands, terminal) {
    const log = pino({ level: settings.logLevel, timestamp: pino.stdTimeFunctions.isoTime }, terminal.stdout);
    // Signals are handled from the start, since their default is to kill the process.
    const stopped = new Promise<string>((resolve) => {
      process.once('SIGTERM', resolve).once('SIGINT', resolve);
    });
    const starting = startService(settings, terminal.env, log);
    process.on('SIGHUP', () => starting.then((service) => service.reload()).catch(() => undefined));
    const service = await starting;
    log.info({ urls: service.urls, store: service.core.store.description }, `listening on ${service.urls.join(', ')}`);
    log.info({ signal: await stopped }, 'stopping');
    await service.stop();
    return 0;
  },
});
