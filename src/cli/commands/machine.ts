import { FAILURES, Failure } from '../../base/failure.js';
import { confirmation } from '../../base/settings/kinds.js';
import { parseCertname } from '../../base/text/certname.js';
import { oneLine } from '../../base/text/one-line.js';
import type { Removal } from '../../certificates/removal.js';
import { renderJson } from '../../documents/yaml/json.js';
import type { ProblemPage } from '../../fleet/problems/shapes.js';
import { ApiClient, apiPath } from '../client/api-client.js';
import { clientSettings } from '../client/settings.js';
import { type Family, member } from '../command.js';

const PAGE = 1000;
const KEPT = {
  recorded: "the certificate is recorded as the declared machine's",
  forgotten: 'Terraform does not declare it, so its certificate is no longer followed',
} as const;

const approve = member('Revoke certificates whose revocation waits for an operator', {
  operands: '[name...]',
  settings: { all: confirmation('Every name in `puppet-enc problems --kind unrevoked`'), ...clientSettings },
  notes: 'A name that Terraform declares again is refused, and the others are still revoked.',
  async run(settings, operands, terminal) {
    if (settings.all === operands.length > 0) throw new Failure('usage', 'give either some names or --all');
    const client = new ApiClient(settings);
    const names = settings.all ? await waitingNames(client) : operands.map(parseCertname);
    if (names.length === 0) terminal.stderr.write('no revocation is waiting\n');
    let exitCode = 0;
    for (const name of names) {
      try {
        const removal = await client.json<Removal>('POST', apiPath`/v1/machines/${name}/approve`);
        terminal.stdout.write(`${settings.json ? renderJson(removal) : oneLine(`${name}: ${removal.detail}`)}\n`);
      } catch (error) {
        if (!(error instanceof Failure) || error.kind !== 'conflict') throw error;
        terminal.stderr.write(`${oneLine(error.message)}\n`);
        exitCode = FAILURES.conflict.exitCode;
      }
    }
    return exitCode;
  },
});

async function waitingNames(client: ApiClient): Promise<string[]> {
  const names: string[] = [];
  for (;;) {
    const query = { kind: 'unrevoked', offset: names.length, limit: PAGE };
    const { problems, total } = await client.json<ProblemPage>('GET', '/v1/problems', { query });
    names.push(...problems.map(({ name }) => name));
    if (problems.length === 0 || names.length >= total) return [...new Set(names)];
  }
}

const keep = member("Say that a name's certificate belongs to a live machine", {
  operands: '<name>',
  settings: clientSettings,
  notes: 'The certificate is then revoked when the machine that Terraform now declares goes, and not before.',
  async run(settings, [name = ''], terminal) {
    const path = apiPath`/v1/machines/${parseCertname(name)}/keep`;
    const reply = await new ApiClient(settings).json<{ certname: string; outcome: keyof typeof KEPT }>('POST', path);
    terminal.stdout.write(`${settings.json ? renderJson(reply) : `${reply.certname}: ${KEPT[reply.outcome]}`}\n`);
    return 0;
  },
});

export default { members: { approve, keep } } satisfies Family;
