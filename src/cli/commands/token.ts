import { ACCESS_FILE_VERSION } from '../../access/access-file.js';
import { parseCallerName, parsePattern, RIGHTS } from '../../access/grants.js';
import { hashToken, makeToken } from '../../access/tokens.js';
import { Failure, messageOf } from '../../base/failure.js';
import { flagOnly, repeated, toggle } from '../../base/settings/kinds.js';
import type { Setting } from '../../base/settings/setting.js';
import { renderJson } from '../../documents/yaml/json.js';
import { command } from '../command.js';

function patterns(help: string): Setting<string[]> {
  return flagOnly(repeated('PATTERN', help, parsePattern));
}

export default command({
  operands: '<name>',
  settings: {
    classify: patterns('Certnames whose ENC answers and autosign decisions it may ask for; all that a shim needs'),
    read: patterns('Certnames that the caller may read; "*" when no right is given'),
    write: patterns('Certnames whose documents it may change'),
    revoke: patterns('Certnames whose certificates it may remove'),
    json: toggle('Print the token and its entry as JSON'),
  },
  notes: `The token goes to standard output, and is kept nowhere. Its entry for the access file goes to standard error.

Examples:
  (umask 077; puppet-enc token puppetserver --classify '*' > shim.token)
  (umask 077; puppet-enc token terraform --revoke '*.example.com' > terraform.token)`,
  async run(settings, [given = ''], terminal) {
    const name = callerName(given);
    const granted = RIGHTS.filter((right) => settings[right].length > 0).map((right) => [right, settings[right]]);
    const rights: Record<string, string[]> = granted.length > 0 ? Object.fromEntries(granted) : { read: ['*'] };
    const token = makeToken();
    const entry = { name, token: hashToken(token), rights };
    if (settings.json) {
      terminal.stdout.write(`${renderJson({ token, entry })}\n`);
      return 0;
    }
    terminal.stdout.write(`${token}\n`);
    terminal.stderr.write(`# Add this under "callers:" in the access file (version: ${ACCESS_FILE_VERSION}), then reload the service.
  - name: ${renderJson(name)}
    token: "${entry.token}"
    rights:
${Object.entries(rights)
  .map(([right, names]) => `      ${right}: ${renderJson(names)}\n`)
  .join('')}`);
    return 0;
  },
});

function callerName(given: string): string {
  try {
    return parseCallerName(given);
  } catch (error) {
    throw new Failure('usage', messageOf(error));
  }
}
