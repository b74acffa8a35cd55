import { Failure } from '../base/failure.js';
import { confirmation, flagOnly, oneOf, optional, text, toggle, wholeNumber } from '../base/settings/kinds.js';
import type { Values } from '../base/settings/setting.js';
import { counted } from '../base/text/counted.js';
import { oneLine } from '../base/text/one-line.js';
import { describePlaced } from '../documents/groups/problem.js';
import type { Problem } from '../documents/groups/shapes.js';
import { renderJson } from '../documents/yaml/json.js';
import { describeImpact } from '../fleet/impact-text.js';
import { type ListQuery, MAX_PAGE, PROBLEM_FILTERS, type Written } from '../fleet/shapes.js';
import type { DocumentFolder } from '../store/mirror/documents.js';
import { MAX_VALUE_BYTES } from '../store/store.js';
import { ApiClient, type ApiReply, apiPath } from './client/api-client.js';
import { type ConnectionSettings, clientSettings } from './client/settings.js';
import { type Family, member, type Terminal } from './command.js';
import { readInput } from './read-input.js';
import { formatTable } from './table.js';

interface Row {
  /** False for a node with no host key. */
  readonly stored?: boolean;
  readonly problem?: Problem;
  readonly warnings: number;
}

const listSettings = {
  ...clientSettings,
  name: flagOnly(optional('TEXT', 'Only names that hold this text, or fit this glob', text)),
  class: flagOnly(optional('CLASS', 'Only those with this class', text)),
  group: flagOnly(optional('GROUP', 'Only those in this group or below it', text)),
  environment: flagOnly(optional('NAME', 'Only those with this environment', String)),
  problem: flagOnly(
    optional('KIND', `Only those with a problem: ${PROBLEM_FILTERS.join(', ')}`, oneOf(PROBLEM_FILTERS)),
  ),
  limit: flagOnly(optional('N', 'Show no more than this many', wholeNumber(1, 10_000_000))),
};

const deleteSettings = {
  ...clientSettings,
  dryRun: toggle('Change nothing, and show whose classification would change'),
  limit: flagOnly(optional('N', 'Hosts that a dry run shows (default: 100)', wholeNumber(0, MAX_PAGE))),
  ifMatch: flagOnly(optional('ETAG', 'Only if it still has this ETag, from `get --json`', text)),
};

const setSettings = {
  ...deleteSettings,
  create: confirmation('Only if it does not exist yet'),
  strict: toggle('Refuse on warnings too'),
};

/** `list`, `get`, `set` and `delete`, which hosts and groups share. */
export function documentCommands<Listed extends Row>(
  folder: DocumentFolder,
  columns: Readonly<Record<string, (row: Listed) => string | number | undefined>>,
): Family {
  const pathOf = (name = ''): string => {
    if (/^\.*$/.test(name)) throw new Failure('usage', `the ${folder}'s name is missing; give one`);
    return `/v1/${folder}s${apiPath`/${name}`}`;
  };
  const list = member(`List ${folder}s`, {
    settings: listSettings,
    async run(settings, _operands, terminal) {
      const { name, class: className, group, environment, problem, limit = Number.POSITIVE_INFINITY } = settings;
      const query = { name, class: className, group, environment, problem };
      const { total, rows } = await fetchRows<Listed>(settings, `${folder}s`, query, limit, terminal);
      // Scripts count on the other columns, so this one comes last, and only when it says something.
      const hasNotes = rows.some(({ stored }) => stored === false);
      const cells = (row: Listed): string[] => [
        ...Object.values(columns).map((cell) => `${cell(row) ?? ''}` || '-'),
        row.problem?.kind ?? (row.warnings > 0 ? counted(row.warnings, 'warning') : '-'),
        ...(hasNotes ? [row.stored ? '-' : 'no host key'] : []),
      ];
      if (settings.json) terminal.stdout.write(`${renderJson({ total, [`${folder}s`]: rows })}\n`);
      else if (rows.length === 0) terminal.stderr.write(`no ${folder}s found\n`);
      else
        terminal.stdout.write(
          formatTable([[...Object.keys(columns), 'PROBLEM', ...(hasNotes ? ['NOTE'] : [])], ...rows.map(cells)]),
        );
      return 0;
    },
  });
  const get = member(`Print a ${folder}'s document as stored`, {
    operands: '<name>',
    settings: clientSettings,
    async run(settings, [name], terminal) {
      const headers = { accept: settings.json ? 'application/json' : 'application/yaml' };
      const reply = warnIfStale(await new ApiClient(settings).send('GET', pathOf(name), { headers }), terminal);
      const shown = terminal.stdout.isTTY ? reply.body.toString().replace(/[^\r\n\t]+/g, oneLine) : reply.body;
      terminal.stdout.write(settings.json ? `${reply.body}\n` : shown);
      return 0;
    },
  });
  const set = member(`Validate a ${folder}'s document from a file, or - for standard input, and store it`, {
    operands: '<name> <file>',
    settings: setSettings,
    notes: 'Exits 2 when the document is refused or a condition fails.',
    async run(settings, [name, file = '-'], terminal) {
      return write(pathOf(name), await readInput(file, terminal, MAX_VALUE_BYTES), settings, terminal);
    },
  });
  const remove = member(`Delete a ${folder}'s document`, {
    operands: '<name>',
    settings: deleteSettings,
    run: (settings, [name], terminal) =>
      write(pathOf(name), undefined, { ...settings, create: false, strict: false }, terminal),
  });
  return { members: { list, get, set, delete: remove } };
}

export function warnIfStale(reply: ApiReply, terminal: Terminal): ApiReply {
  const age = reply.headers['x-enc-stale'];
  if (age !== undefined)
    terminal.stderr.write(`warning: the store is failing; this is from a copy ${Number(age)} s old\n`);
  return reply;
}

async function fetchRows<Listed>(
  settings: ConnectionSettings,
  plural: string,
  filters: ListQuery,
  most: number,
  terminal: Terminal,
): Promise<{ total: number; rows: Listed[] }> {
  const client = new ApiClient(settings);
  const rows: Listed[] = [];
  for (let after: string | undefined; ; ) {
    const query = { ...filters, after, limit: Math.min(2000, most - rows.length) };
    const reply = await client.send('GET', `/v1/${plural}`, { query });
    if (after === undefined) warnIfStale(reply, terminal);
    const page = JSON.parse(reply.body.toString());
    rows.push(...page[plural]);
    after = page.next;
    if (after === undefined || rows.length >= most) return { total: page.total, rows };
  }
}

async function write(
  path: string,
  body: Buffer | undefined,
  settings: Values<typeof setSettings>,
  terminal: Terminal,
): Promise<number> {
  const { dryRun, strict, limit, ifMatch, create } = settings;
  const headers = { ...(ifMatch !== undefined && { 'if-match': ifMatch }), ...(create && { 'if-none-match': '*' }) };
  const request = { body, headers, query: { dry_run: dryRun, strict, limit } };
  const reply = await new ApiClient(settings).send(body ? 'PUT' : 'DELETE', path, request);
  if (settings.json) {
    terminal.stdout.write(`${reply.body}\n`);
    return 0;
  }
  const { location, outcome, warnings, notes, impact }: Written = JSON.parse(reply.body.toString());
  for (const warning of warnings) terminal.stderr.write(`warning: ${describePlaced(warning)}\n`);
  for (const note of notes) terminal.stderr.write(`note: ${oneLine(note)}\n`);
  if (impact) terminal.stdout.write(describeImpact(impact));
  terminal.stdout.write(`${oneLine(location)} ${dryRun ? `would be ${outcome} (dry run)` : outcome}\n`);
  return 0;
}
