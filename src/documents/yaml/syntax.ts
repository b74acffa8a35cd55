import { type Event, parseEvents, YAMLException } from 'js-yaml';
import { parseWithKeyProperties } from './key-properties.js';
import { tooDeep, tooLarge, type YamlLimits } from './limits.js';
import { lookAlikesIn } from './look-alikes.js';
import { Refusal, type Remark } from './node.js';
import { Report } from './report.js';
import { respace } from './respace.js';

const MAX_SUSPECTS = 32;
const FORBIDDEN = /[^\t\n\x20-\x7e\x85\xa0-\ufffd]/;
const QUOTE_IT = 'put the value in single quotes';

/** js-yaml's own reasons can quote the source, so none is passed on. */
const FAULTS: readonly (readonly [RegExp, string, string])[] = [
  [
    /escape|hexadecimal/,
    'a backslash in double quotes starts no known escape',
    'double the backslash, or use single quotes',
  ],
  [/\btag\b|alias|anchor/, 'a value starts with "!", "&" or "*", which YAML reserves', QUOTE_IT],
  [
    /flow collection|node content/,
    'a comma or a bracket is missing or out of place',
    'check the brackets, and quote items that hold punctuation',
  ],
  [
    /expected ':'|multiline key|key-value separator/,
    'a key lacks its colon',
    'write "key: value", with a space after the colon',
  ],
  [/directive/, 'a line starts with "%", which YAML reserves', QUOTE_IT],
];

/** The events of the first document. Their offsets refer to `report.source`, which this sets. */
export function parseFirstDocument(text: string, limits: YamlLimits, report: Report): Event[] {
  // A heredoc indents its "---" with everything else, and DOS editors end a file with Ctrl-Z.
  const unix = text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
  const tidy = !unix.includes(' ---') ? unix : unix.replace(/^((?:[ \t]*(?:#.*)?\n)*) +---[ \t]*(?=\n)/, '$1');
  const whole = tidy.endsWith('\x1a') ? tidy.slice(0, -1) : tidy;
  const end = endOfFirstDocument(whole);
  report.source = whole.slice(0, end);
  const events = parseOrBlame(limits, report);
  if (end < whole.length && /^(?!(?:---|\.\.\.)[ \t]*(?:#|$))[ \t]*[^\s#]/m.test(whole.slice(end))) {
    const marker = report.source.length;
    report.source += whole.slice(end);
    const remark = {
      message: 'Puppet ignores everything after the first YAML document',
      mend: 'remove this marker or what follows it',
    };
    report.warn(remark, marker);
  }
  return events;
}

function endOfFirstDocument(text: string): number {
  const start = /(?<=^|\n)(?!%)[ \t]*[^\s#]/.exec(text)?.index ?? 0;
  const marker = /\n\ufeff?(?:---|\.\.\.)(?=[ \t\n]|$)/g;
  marker.lastIndex = start;
  return (marker.exec(text)?.index ?? text.length - 1) + 1;
}

/** A look-alike character derails the parser further on, often on another line, so the refusal goes to its cause. */
function parseOrBlame(limits: YamlLimits, report: Report): Event[] {
  const written = report.source;
  try {
    return parseLeniently(limits, report);
  } catch (error) {
    if (!(error instanceof Refusal) || error.at === undefined) throw error;
    const at = findCulprit(written, report.lineAt(error.at), limits);
    if (at === undefined) throw error;
    report.source = written;
    const { message, mend } = report.blameCharacter(at);
    throw new Refusal({ message: `not valid YAML: ${message}`, mend }, at);
  }
}

/** Repairs ever more look-alikes, going back from the failed line. The one that gets the parser past it is to blame. */
function findCulprit(source: string, failedLine: number, limits: YamlLimits): number | undefined {
  const upToFailure = source.split('\n', failedLine).join('\n');
  const hiddenBreaks = Array.from(upToFailure.matchAll(/[\x85\u2028\u2029]/g), ({ index }) => ({
    at: index,
    seen: ' ',
  }));
  const suspects = [...lookAlikesIn(upToFailure), ...hiddenBreaks].sort((one, other) => other.at - one.at);
  const passesWith = (count: number): boolean => {
    const trial = new Report();
    trial.source = suspects
      .slice(0, count)
      .reduce((text, { at, seen }) => text.slice(0, at) + seen + text.slice(at + 1), source);
    try {
      return parseLeniently(limits, trial).length > 0;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return trial.lineAt(error.at ?? 0) > failedLine;
    }
  };
  let [fails, passes] = [0, Math.min(suspects.length, MAX_SUSPECTS)];
  if (passes === 0 || !passesWith(passes)) return undefined;
  while (passes - fails > 1) {
    const middle = (fails + passes) >> 1;
    if (passesWith(middle)) passes = middle;
    else fails = middle;
  }
  return suspects[passes - 1]?.at;
}

function parseLeniently(limits: YamlLimits, report: Report): Event[] {
  const strict = tryParse(report.source, limits);
  if (!(strict instanceof YAMLException)) return strict;
  if (strict.reason.includes('maxDepth')) throw tooDeep(limits, strict.mark?.position);

  const written = report.source;
  const { edits, unclosed } = respace(withNewlines(written));
  if (unclosed !== undefined && /deficient|unexpected end/.test(strict.reason)) {
    const message = `the ${/["']/.test(written.charAt(unclosed)) ? 'quote' : 'bracket'} that opens here is never closed`;
    throw new Refusal({ message, mend: 'close it, and check that the document was not cut short' }, unclosed);
  }
  let respaced = '';
  let copied = 0;
  for (const { at, length, text } of edits) {
    respaced += written.slice(copied, at) + text;
    copied = at + length;
    if (respaced.length > limits.expandedSize) throw tooLarge(limits, at);
  }
  report.source = respaced + written.slice(copied);
  const lenient = edits.length > 0 ? tryParse(report.source, limits) : strict;
  if (!(lenient instanceof YAMLException)) return lenient;
  if (/printable|JSON character|null byte/.test(lenient.reason)) {
    const forbidden = Math.max(0, report.source.search(FORBIDDEN));
    const { message, mend } = report.blameCharacter(forbidden);
    const fix = `${mend}, or write it as an escape in double quotes`;
    throw new Refusal({ message: `not valid YAML: ${message}`, mend: fix }, forbidden);
  }
  let at = lenient.mark?.position ?? 0;
  // A key with no colon runs on into the next line, where js-yaml notices it.
  if (lenient.reason.includes('multiline key')) {
    at = Math.max(0, report.source.lastIndexOf('\n', at - 1));
    while (/[ \t\n]/.test(report.source.charAt(at - 1))) at -= 1;
  }
  throw lenient.reason.includes('maxDepth')
    ? tooDeep(limits, at)
    : new Refusal(explain(lenient.reason, report.source, at), at);
}

/** YAML 1.1 has three more line breaks than js-yaml knows. Offsets are kept. */
function withNewlines(source: string): string {
  return source.replace(/[\x85\u2028\u2029]/g, '\n');
}

function tryParse(source: string, limits: YamlLimits): Event[] | YAMLException {
  try {
    // js-yaml counts scalars and look-ahead as levels; the exact limit is kept while composing.
    return parseWithKeyProperties(withNewlines(source), (text) => parseEvents(text, { maxDepth: limits.depth + 4 }));
  } catch (error) {
    if (error instanceof YAMLException) return error;
    throw error;
  }
}

function explain(reason: string, source: string, at: number): Remark {
  const line = source.slice(source.lastIndexOf('\n', at - 1) + 1, at + 1);
  if (reason.startsWith('tab') || /^ *\t/.test(line)) {
    return { message: 'the line is indented with a tab', mend: 'indent with spaces' };
  }
  const reserved = /(?:^ *|[:,[-] +)([@`%])$/.exec(line)?.[1];
  if (reserved) return { message: `a value starts with "${reserved}", which YAML reserves`, mend: QUOTE_IT };
  const [, message, fix] = FAULTS.find(([pattern]) => pattern.test(reason)) ?? [];
  return {
    message: `not valid YAML: ${message ?? 'the line does not fit the ones above it'}`,
    mend: fix ?? 'line it up with its siblings, and quote any value that holds ": " or starts with punctuation',
  };
}
