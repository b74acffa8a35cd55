import { codeOf, Failure } from '../../base/failure.js';
import { toggle } from '../../base/settings/kinds.js';
import { parseCertname } from '../../base/text/certname.js';
import { command } from '../command.js';
import { clientDefaults } from '../setup/defaults.js';
import { fetchAnswer } from '../shim/fetch-answer.js';
import { shimSettings } from '../shim/settings.js';

export default command({
  operands: '<name>',
  settings: { ...shimSettings, json: toggle('Print JSON') },
  defaults: clientDefaults,
  failuresToStdout: true,
  notes: `Exit status: 0 answered, 1 unknown node, 2 invalid document, 3 unavailable or denied, 64 usage.
For puppetserver, use the executable that install-shim writes.

Examples:
  puppet-enc classify web1.example.com
  puppet-enc classify --url unix:/run/puppet-enc/enc.sock --json web1.example.com`,
  async run(settings, [name = ''], { stdout, stderr }) {
    const { bytes, staleSeconds } = await fetchAnswer(settings, parseCertname(name), settings.json ? 'json' : 'yaml');
    const output = settings.json && bytes.at(-1) !== 0x0a ? Buffer.concat([bytes, Buffer.from('\n')]) : bytes;
    const error = await new Promise((resolve) => stdout.write(output, resolve));
    if (error) throw new Failure('unavailable', `cannot write the answer to stdout (${codeOf(error)})`);
    if (staleSeconds !== undefined) {
      stderr.write(`puppet-enc: the answer for ${name} is stale: the store last confirmed it ${staleSeconds} s ago\n`);
    }
    return 0;
  },
});
