import { counted } from '../../base/text/counted.js';
import { nearest } from '../../base/text/nearest.js';
import { quoted } from '../../base/text/one-line.js';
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
    const declarations = listings.map((listing) => listing.classes.get(name)).filter((found) => found !== undefined);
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

function suggest(name: string, known: readonly string[], otherwise: string): string {
  const meant = nearest(name, known);
  return meant === undefined ? `correct the name, or ${otherwise}` : `write ${quoted(meant)}, or ${otherwise}`;
}

function findingAt(path: readonly string[], lineOf: LineFinder, message: string, fix: string): Finding {
  return { message, mend: fix, path: describePath(path), line: lineOf(path) };
}
