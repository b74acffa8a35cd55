import { counted } from '../../base/text/counted.js';
import { nearest } from '../../base/text/nearest.js';
import { quoted } from '../../base/text/one-line.js';
import { DATA_PATH, NO_DATA, OPTIONS_PATH, parameterNamedBy } from '../../documents/hiera-data.js';
import type { Classification, Finding, LineFinder } from '../../documents/types.js';
import { describePath } from '../../documents/yaml/report.js';
import type { ClassListing } from './listings.js';

const MAX_FINDINGS = 100;

/** Every class takes these without declaring them. */
const METAPARAMETERS: readonly string[] =
  'alias audit before loglevel name noop notify require schedule stage subscribe tag'.split(' ');

export function unknownEnvironment(environment: string, known: readonly string[], lineOf: LineFinder): Finding {
  const message = `puppetserver has no environment ${quoted(environment)}`;
  return findingAt(['environment'], lineOf, message, suggest(environment, known, 'deploy it'));
}

/** The classes and parameters that none of the listings has. `where` names the listings. */
export function unknownClasses(
  { classes }: Classification,
  listings: readonly ClassListing[],
  where: string,
  lineOf: LineFinder,
): Finding[] {
  const findings: Finding[] = [];
  const unparsed = listings.reduce((sum, listing) => sum + listing.unparsed, 0);
  for (const [name, parameters] of classes) {
    if (findings.length >= MAX_FINDINGS) break;
    const declarations = declarationsOf(name, listings);
    if (declarations.length === 0) {
      const known = listings.flatMap((listing) => [...listing.classes.keys()]);
      const otherwise =
        unparsed > 0 ? `fix the ${counted(unparsed, 'manifest')} that Puppet cannot parse` : 'deploy it';
      const message = `there is no class ${quoted(name)} in ${where}`;
      findings.push(findingAt(['classes', name], lineOf, message, suggest(name, known, otherwise)));
      continue;
    }
    const declared = declarations.flat();
    for (const parameter of parameters.keys()) {
      if (declared.includes(parameter) || METAPARAMETERS.includes(parameter) || findings.length >= MAX_FINDINGS)
        continue;
      const message = `the class has no parameter ${quoted(parameter)} in ${where}`;
      findings.push(
        findingAt(['classes', name, parameter], lineOf, message, suggest(parameter, declared, 'remove it')),
      );
    }
  }
  return findings;
}

/**
 * The Hiera keys that seem meant for a class parameter and name none. Code can look up any key by itself, so one that
 * names no class is reported only when it is a near miss of a real parameter's key.
 */
export function unknownDataKeys(
  { data = NO_DATA }: Classification,
  listings: readonly ClassListing[],
  where: string,
  lineOf: LineFinder,
): Finding[] {
  const paths = [
    ...[...data.values.keys()].map((key) => [...DATA_PATH, key]),
    ...[...data.lookupOptions.keys()].map((key) => [...OPTIONS_PATH, key]),
  ];
  const otherwise = 'leave it if your code calls lookup() for this key';
  const findings: Finding[] = [];
  let classesWith: Map<string, string[]> | undefined;
  for (const path of paths) {
    const [name, parameter] = parameterNamedBy(path.at(-1) ?? '') ?? [];
    if (name === undefined || parameter === undefined || findings.length >= MAX_FINDINGS) continue;
    const declarations = declarationsOf(name, listings);
    if (declarations.some((declared) => declared.includes(parameter))) continue;
    if (declarations.length > 0) {
      const message = `the class ${quoted(name)} has no parameter ${quoted(parameter)} in ${where}`;
      const meant = nearest(parameter, declarations.flat());
      findings.push(findingAt(path, lineOf, message, fixFor(meant && `${name}::${meant}`, otherwise)));
      continue;
    }
    classesWith ??= classesByParameter(listings);
    const meant = nearest(name, classesWith.get(parameter) ?? []);
    if (meant === undefined) continue;
    const message = `there is no class ${quoted(name)} in ${where}`;
    findings.push(findingAt(path, lineOf, message, fixFor(`${meant}::${parameter}`, otherwise)));
  }
  return findings;
}

/** A class's parameters in each listing that has the class. */
function declarationsOf(name: string, listings: readonly ClassListing[]): (readonly string[])[] {
  return listings.map((listing) => listing.classes.get(name)).filter((found) => found !== undefined);
}

function classesByParameter(listings: readonly ClassListing[]): Map<string, string[]> {
  const classes = new Map<string, string[]>();
  for (const [name, parameters] of listings.flatMap((listing) => [...listing.classes])) {
    for (const parameter of parameters) {
      const names = classes.get(parameter) ?? [];
      names.push(name);
      classes.set(parameter, names);
    }
  }
  return classes;
}

function suggest(name: string, known: readonly string[], otherwise: string): string {
  return fixFor(nearest(name, known), otherwise);
}

function fixFor(meant: string | undefined, otherwise: string): string {
  return meant === undefined ? `correct the name, or ${otherwise}` : `write ${quoted(meant)}, or ${otherwise}`;
}

function findingAt(path: readonly string[], lineOf: LineFinder, message: string, fix: string): Finding {
  return { message, mend: fix, path: describePath(path), line: lineOf(path) };
}
