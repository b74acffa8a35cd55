import { parseCertname } from '../../base/text/certname.js';
import { MAX_CSR_BYTES } from '../../certificates/ca/csr.js';
import { command } from '../command.js';
import { readInput } from '../read-input.js';
import { askToSign } from '../shim/ask-to-sign.js';
import { shimSettings } from '../shim/settings.js';

export default command({
  operands: '<name>',
  settings: shimSettings,
  notes: `Reads the certificate request, in PEM form, from standard input. A good request spends its enrolment token.
Exit status 0 means sign. Any other comes with one line of reason.
For puppetserver, use the executable that install-shim writes.

Example:
  puppet-enc autosign web1.example.com < web1.csr`,
  async run(settings, [name = ''], terminal) {
    const csr = await readInput('-', terminal, MAX_CSR_BYTES);
    await askToSign(settings, parseCertname(name), csr);
    return 0;
  },
});
