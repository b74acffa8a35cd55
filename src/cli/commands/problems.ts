import { pause } from '../../base/async/pause.js';
import { FAILURES, Failure } from '../../base/failure.js';
import { choice, flagOnly, oneOf, optional, wholeNumber } from '../../base/settings/kinds.js';
import type { Values } from '../../base/settings/setting.js';
import { oneLine } from '../../base/text/one-line.js';
import { describePlaced } from '../../documents/groups/problem.js';
import { renderJson } from '../../documents/yaml/json.js';
import { CA_KINDS, KIND_NAMES, KINDS, type Kind, SEVERITIES } from '../../fleet/problems/kinds.js';
import type { ProblemPage, ProblemRow } from '../../fleet/problems/shapes.js';
import { ApiClient } from '../client/api-client.js';
import { clientSettings } from '../client/settings.js';
import { command, type Terminal } from '../command.js';
import { warnIfStale } from '../document-commands.js';

const PAGE = 5000;
const POLL_MS = 1000;

const settings = {
  ...clientSettings,
  kind: flagOnly(optional('KIND', `Only this kind: ${KIND_NAMES.join(', ')}`, oneOf(KIND_NAMES))),
  limit: flagOnly(optional('N', 'Show no more than this many', wholeNumber(1, 10_000_000))),
  failOn: choice('Exit 2 for a problem of this severity, or a worse one', [...SEVERITIES, 'never']),
};

export default command({
  settings,
  notes: 'Exits 2 as --fail-on says, and 3 when the CA fails, since the list is then incomplete.',
  async run(given, _operands, terminal) {
    const page = await fetchProblems(given, terminal);
    const { ca, counts, problems, total } = page;
    terminal.stdout.write(given.json ? `${renderJson(page)}\n` : problems.map(describeProblem).join(''));
    const kinds = given.kind === undefined ? KIND_NAMES : [given.kind];
    const unchecked = ca.state !== 'ok' && kinds.some((kind) => CA_KINDS.includes(kind));
    if (unchecked) {
      const message = oneLine(`certificates were not checked: ${ca.reason}`);
      if (ca.state !== 'unconfigured' || given.kind !== undefined) throw new Failure('upstream', message);
      terminal.stderr.write(`note: ${message}\n`);
    }
    if (!given.json && total === 0) terminal.stderr.write('no problems found\n');
    if (!given.json && total > problems.length) terminal.stderr.write(`${problems.length} of ${total} shown\n`);
    const threshold = given.failOn === 'never' ? -1 : SEVERITIES.indexOf(given.failOn);
    const fails = (kind: Kind): boolean =>
      Boolean(counts[kind]) && SEVERITIES.indexOf(KINDS[kind].severity) <= threshold;
    return kinds.some(fails) ? FAILURES.invalid.exitCode : 0;
  },
});

/** Every page up to --limit, after waiting up to --timeout for a CA that is still listing. */
async function fetchProblems(given: Values<typeof settings>, terminal: Terminal): Promise<ProblemPage> {
  const { kind, limit = Number.POSITIVE_INFINITY } = given;
  const client = new ApiClient(given);
  const waitUntil = performance.now() + (kind === undefined || CA_KINDS.includes(kind) ? given.timeout : 0);
  const problems: ProblemRow[] = [];
  for (;;) {
    const query = { kind, offset: problems.length, limit: Math.min(PAGE, limit - problems.length) };
    const reply = await client.send('GET', '/v1/problems', { query });
    const page: ProblemPage = JSON.parse(reply.body.toString());
    if (page.ca.state === 'loading' && performance.now() < waitUntil) {
      await pause(POLL_MS);
      continue;
    }
    problems.push(...page.problems);
    if (problems.length < Math.min(limit, page.total)) continue;
    warnIfStale(reply, terminal);
    return { ...page, problems };
  }
}

function describeProblem({ severity, subject, name, summary, findings, affected, actions }: ProblemRow): string {
  const details = [
    ...findings.map(describePlaced),
    ...(affected ? [`fails ${affected.names.join(', ')}${affected.count > affected.names.length ? ', …' : ''}`] : []),
    ...(findings.length > 0 ? [] : actions.map((action) => `${action.purpose}: ${action.command}`)),
  ];
  const lines = [`${severity}: ${subject} ${name}: ${summary}`, ...details.map((detail) => `  ${detail}`)];
  return lines.map((line) => `${oneLine(line)}\n`).join('');
}
