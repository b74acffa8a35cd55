import { oneLine } from '../../base/text/one-line.js';
import { command } from '../command.js';
import { installShim } from '../shim/install.js';
import { shimSettings } from '../shim/settings.js';

export default command({
  operands: '<path>',
  settings: shimSettings,
  notes: `The shim goes to PATH, or to PATH/enc-shim if PATH is a directory. The autosign executable goes beside it,
with -autosign added to the name. The options are those that both will use.

The shim is the C one, prebuilt or else compiled with $CC, cc, gcc or clang, and then neither needs Node. With no
compiler, or for an https URL, they are scripts that run \`puppet-enc classify\` and \`puppet-enc autosign\`.

Examples:
  puppet-enc install-shim /usr/local/bin/enc-shim
  puppet-enc install-shim /usr/local/bin/enc-shim --url unix:/run/puppet-enc/enc.sock`,
  async run(settings, [path = ''], terminal) {
    const { notes, puppetConf } = await installShim(path, settings, terminal.env);
    terminal.stdout.write(notes.map((note) => `# ${oneLine(note)}\n`).join('') + puppetConf);
    return 0;
  },
});
