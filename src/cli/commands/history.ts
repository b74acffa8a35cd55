import { Failure } from '../../base/failure.js';
import { confirmation, duration, flagOnly, optional, wholeNumber } from '../../base/settings/kinds.js';
import type { Values } from '../../base/settings/setting.js';
import { counted } from '../../base/text/counted.js';
import { oneLine } from '../../base/text/one-line.js';
import { formatTime, parseTime } from '../../base/text/time.js';
import { renderJson } from '../../documents/yaml/json.js';
import { type DocumentKey, parseDocumentKey } from '../../fleet/document-key.js';
import {
  DEFAULT_ENTRIES,
  type HistoryEntry,
  type HistoryPage,
  MAX_ENTRIES,
  type Purged,
} from '../../fleet/history/shapes.js';
import { keyOf } from '../../transfer/plan.js';
import { ApiClient, apiPath } from '../client/api-client.js';
import { clientSettings } from '../client/settings.js';
import { command, type Terminal } from '../command.js';
import { describeEntry, differenceOf } from '../history-text.js';

const settings = {
  since: flagOnly(optional('TIME', 'Only from this ISO 8601 time on, or the last 30m, 12h or 7d', parseSince)),
  limit: flagOnly(
    optional(
      'N',
      `Show no more than this many; ${DEFAULT_ENTRIES} unless --since is given`,
      wholeNumber(1, 10_000_000),
    ),
  ),
  brief: confirmation('List the changes without their differences'),
  showValues: confirmation('Show values and comments, which may be secrets'),
  purge: confirmation("Erase the document's past versions for good"),
  ...clientSettings,
};
type Given = Values<typeof settings>;

export default command({
  operands: '[document]',
  settings,
  notes: `The document is host/NAME or group/NAME; without one, the whole fleet is listed.
A host's list includes the changes to its groups. The service needs --state-dir.

Examples:
  puppet-enc history host/web1.example.com --since 24h
  puppet-enc history group/web --show-values
  puppet-enc history group/web --purge`,
  async run(given, [operand], terminal) {
    const document = operand === undefined ? undefined : parseDocumentKey(operand);
    await (given.purge ? purge : list)(new ApiClient(given), document, given, terminal);
    return 0;
  },
});

async function list(
  client: ApiClient,
  document: DocumentKey | undefined,
  given: Given,
  terminal: Terminal,
): Promise<void> {
  const { since, limit = since === undefined ? DEFAULT_ENTRIES : Number.POSITIVE_INFINITY } = given;
  const query = { document: document && keyOf(document), since, texts: !given.brief };
  const entries: object[] = [];
  let count = 0;
  let page: HistoryPage | undefined;
  do {
    page = await client.json<HistoryPage>('GET', '/v1/history', {
      query: { ...query, before: page?.next, limit: Math.min(MAX_ENTRIES, limit - count) },
    });
    count += page.entries.length;
    for (const entry of page.entries) {
      const difference = given.brief || entry.action === 'gap' ? undefined : differenceOf(entry, given.showValues);
      if (given.json) entries.push({ ...(given.showValues ? entry : withoutTexts(entry)), difference });
      else terminal.stdout.write(describeEntry(entry, difference));
    }
  } while (page.next !== undefined && count < limit);

  const { next, kept_since, unrecorded } = page;
  const note = (text: string): unknown => terminal.stderr.write(`${oneLine(text)}\n`);
  if (unrecorded) note(`puppet-enc: warning: the latest changes may be missing: ${unrecorded}`);
  if (given.json) {
    terminal.stdout.write(`${renderJson({ entries, more: next !== undefined, kept_since, unrecorded })}\n`);
  } else if (next !== undefined) {
    note('There are older entries. To see them, raise --limit or give --since.');
  } else if (since === undefined || Date.parse(since) < Date.parse(kept_since)) {
    note(`${count === 0 ? 'No changes. ' : ''}The history begins at ${kept_since}.`);
  } else if (count === 0) {
    note(`No changes since ${since}.`);
  }
}

async function purge(
  client: ApiClient,
  document: DocumentKey | undefined,
  given: Given,
  terminal: Terminal,
): Promise<void> {
  if (!document)
    throw new Failure('usage', '--purge erases the past of one document; name it, as host/NAME or group/NAME');
  if (given.since !== undefined || given.limit !== undefined) {
    throw new Failure('usage', "--purge erases all of a document's past; leave out --since and --limit");
  }
  const purged = await client.json<Purged>('DELETE', apiPath`/v1/history/${document.folder}s/${document.name}`);
  const text = `Erased ${counted(purged.erased, 'past version')} of ${keyOf(document)} from the history at ${client.url}.`;
  terminal.stdout.write(`${given.json ? renderJson(purged) : oneLine(text)}\n`);
}

function withoutTexts(entry: HistoryEntry): object {
  return { ...entry, before: undefined, after: undefined };
}

function parseSince(given: string): string {
  return formatTime(/^[\d.]+[smhd]$/i.test(given) ? Math.max(0, Date.now() - duration(given)) : parseTime(given));
}
