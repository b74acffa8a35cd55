import { Failure, messageOf } from '../base/failure.js';
import type { Parser } from '../base/settings/kinds.js';
import { parseCertname } from '../base/text/certname.js';
import { nearest } from '../base/text/nearest.js';
import { oneLine, quoted } from '../base/text/one-line.js';
import { describeFinding } from '../documents/finding.js';
import type { LineFinder } from '../documents/types.js';
import { readYaml } from '../documents/yaml/read.js';
import { isList, isMap, type Value } from '../documents/yaml/value.js';
import { Grantee, parseCallerName, parsePattern, RIGHTS } from './grants.js';
import { parseTokenHash } from './tokens.js';

export const ACCESS_FILE_VERSION = 1n;

export interface CallerTable {
  readonly byTokenHash: ReadonlyMap<string, Grantee>;
  readonly byCertname: ReadonlyMap<string, Grantee>;
}

/** A value and its path in the file. */
interface Place {
  readonly value: Value | undefined;
  readonly path: readonly string[];
}

class AccessFileError extends Error {
  readonly path: readonly string[];

  constructor({ path }: Place, message: string) {
    super(message);
    this.path = path;
  }
}

/** Throws a `usage` Failure that names the line of the first mistake. */
export function readAccessFile(location: string, bytes: Uint8Array): CallerTable {
  const reading = readYaml(bytes);
  // A repeated key is only a warning in a host's document. Here it could hand one caller another's rights.
  const warnings = reading.warnings.filter(({ message }) => !message.includes('UTF-8'));
  const [finding] = reading.outcome === 'invalid' ? reading.errors : warnings;
  if (finding || reading.outcome === 'invalid') {
    throw new Failure('usage', `--access-file: ${finding ? describeFinding(location, finding) : location}`);
  }
  try {
    return callersOf({ value: reading.document, path: [] });
  } catch (error) {
    if (!(error instanceof AccessFileError)) throw error;
    throw new Failure('usage', oneLine(`--access-file: ${location}${where(error, reading.lineOf)}: ${error.message}`));
  }
}

function callersOf(root: Place): CallerTable {
  const version = member(root, 'version');
  if (version.value !== ACCESS_FILE_VERSION) {
    const fix = `start the file with "version: ${ACCESS_FILE_VERSION}"`;
    throw new AccessFileError(version, `${faultInVersion(version.value)}; ${fix}`);
  }
  checkKeys(root, ['version', 'callers']);
  const callers = member(root, 'callers');
  if (!isList(callers.value)) throw new AccessFileError(callers, 'a list is needed; start each caller with "- name:"');

  const table = { byTokenHash: new Map<string, Grantee>(), byCertname: new Map<string, Grantee>() };
  const names = new Map<string, Grantee>();
  for (const entry of itemsOf(callers)) {
    const caller = granteeOf(entry);
    const claim = (key: string, taken: Map<string, Grantee>, parse: Parser<string>): number => {
      const places = itemsOf(member(entry, key));
      for (const place of places) {
        const owner = taken.get(parsed(place, parse));
        if (owner) throw new AccessFileError(place, `${owner.name} has this ${key} already; give each caller its own`);
        taken.set(parsed(place, parse), caller);
      }
      return places.length;
    };
    claim('name', names, parseCallerName);
    if (claim('token', table.byTokenHash, parseTokenHash) + claim('certificate', table.byCertname, parseCertname)) {
      continue;
    }
    throw new AccessFileError(entry, `${caller.name} has no credential; give it a token or a certificate`);
  }
  return table;
}

function faultInVersion(version: Value | undefined): string {
  if (version === undefined || version === null) return 'the version is missing';
  if (typeof version === 'bigint') return `this release cannot read version ${version}`;
  return typeof version === 'string' && /^\d+$/.test(version)
    ? 'the version is in quotes, which make it text and not a number'
    : 'the version is not a whole number';
}

function granteeOf(entry: Place): Grantee {
  checkKeys(entry, ['name', 'token', 'certificate', 'rights']);
  const rights = member(entry, 'rights');
  checkKeys(rights, RIGHTS);
  const grants = RIGHTS.map((right) => [right, itemsOf(member(rights, right)).map((one) => parsed(one, parsePattern))]);
  return new Grantee(parsed(member(entry, 'name'), parseCallerName), Object.fromEntries(grants));
}

function checkKeys(place: Place, known: readonly string[]): void {
  if (!isMap(place.value)) {
    const example = known === RIGHTS ? ', each with certname patterns, such as { read: "*" }' : '';
    throw new AccessFileError(place, `a map is needed; its keys are ${known.join(', ')}${example}`);
  }
  const unknown = [...place.value.keys()].map(String).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const meant = nearest(unknown, known);
  const fix = meant ? `write ${meant}` : `use ${known.join(', ')}`;
  throw new AccessFileError(member(place, unknown), `${quoted(unknown)} is not a known key; ${fix}`);
}

function member({ value, path }: Place, key: string): Place {
  return { value: isMap(value) ? value.get(key) : undefined, path: [...path, key] };
}

/** One value stands for a list of one, and nothing for an empty list. */
function itemsOf(place: Place): Place[] {
  if (isList(place.value)) return place.value.map((value, index) => ({ value, path: [...place.path, `${index}`] }));
  return place.value === undefined || place.value === null ? [] : [place];
}

function parsed(place: Place, parse: Parser<string>): string {
  if (typeof place.value !== 'string') throw new AccessFileError(place, 'text is needed; write it in quotes');
  try {
    return parse(place.value);
  } catch (error) {
    throw new AccessFileError(place, messageOf(error));
  }
}

/** A missing key has no line, so the line of its nearest parent is given. */
function where({ path }: AccessFileError, lineOf: LineFinder): string {
  const line = path.map((_, index) => lineOf(path.slice(0, index + 1))).findLast((found) => found !== undefined);
  return `${line === undefined ? '' : ` line ${line}`}${path.length > 0 ? `: ${path.join('.')}` : ''}`;
}
