import { type Logger, pino } from 'pino';
import { startService } from '../../server/compose.js';
import { countLostLines, LogOutput } from '../../server/log-output.js';
import { serveSettings } from '../../server/settings.js';
import { CONSUL_VARIABLES } from '../../store/consul/connection.js';
import { command } from '../command.js';

const LAST_LINES_MS = 2000;

const consulHelp = Object.entries(CONSUL_VARIABLES).map(([name, help]) => `  ${name.padEnd(23)} ${help}`);

export default command({
  settings: serveSettings,
  survivesStdoutErrors: true,
  notes: `Consul's variables:
${consulHelp.join('\n')}

SIGHUP reloads the access file, certificates and the CRL. SIGTERM finishes the requests under way, then stops.

Examples:
  puppet-enc serve --state-dir /var/lib/puppet-enc
  puppet-enc serve --dir examples/site --listen unix:/tmp/enc.sock`,
  async run(settings, _operands, terminal) {
    const output = new LogOutput(terminal.stdout, (lost) =>
      log.warn({ lost }, 'log lines could not be written, and are lost'),
    );
    const log: Logger = pino({ level: settings.logLevel, timestamp: pino.stdTimeFunctions.isoTime }, output);
    // Node prints its own warnings on stderr, which is often on the same disk.
    terminal.stderr.on('error', () => undefined);
    // Signals are handled from the start, since their default is to kill the process.
    const stopped = new Promise<string>((resolve) => {
      process.once('SIGTERM', resolve).once('SIGINT', resolve);
    });
    const starting = startService(settings, terminal.env, log);
    process.on('SIGHUP', () => starting.then((service) => service.reload()).catch(() => undefined));
    const service = await starting;
    countLostLines(service.core.metrics, output);
    log.info({ urls: service.urls, store: service.core.store.description }, `listening on ${service.urls.join(', ')}`);
    log.info({ signal: await stopped }, 'stopping');
    await service.stop();
    // Lines that wait for a stalled reader would keep the process alive for good.
    setTimeout(() => process.exit(0), LAST_LINES_MS).unref();
    return 0;
  },
});
