import { counted } from '../../base/text/counted.js';
import { oneLine } from '../../base/text/one-line.js';
import { renderJson } from '../../documents/yaml/json.js';
import { command } from '../command.js';
import { Doctor, type Result } from '../doctor/examine.js';
import { doctorSettings } from '../doctor/settings.js';

export default command({
  settings: doctorSettings,
  notes: `Give it the service's own flags and variables, Consul's too. It changes nothing.
Run as root, it runs the shim as puppetserver's user. Exits 1 if a check fails, and 0 otherwise.

Example:
  puppet-enc doctor --listen unix:/run/puppet-enc/enc.sock --node web1.example.com`,
  async run(settings, _operands, { env, stdout }) {
    const results: Result[] = [];
    for await (const result of new Doctor(settings, env).results()) {
      results.push(result);
      const { level, check, detail } = result;
      const label = level === 'fail' ? 'FAIL' : level;
      if (!settings.json) stdout.write(`${label.padEnd(5)} ${check.padEnd(12)} ${oneLine(detail)}\n`);
    }
    const count = (level: Result['level']): number => results.filter((result) => result.level === level).length;
    const healthy = count('fail') === 0;
    const summary = `${counted(count('fail'), 'failure')}, ${counted(count('warn'), 'warning')}`;
    stdout.write(`${settings.json ? renderJson({ healthy, results }) : summary}\n`);
    return healthy ? 0 : 1;
  },
});
