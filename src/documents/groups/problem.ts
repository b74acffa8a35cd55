import { nearest } from '../../base/text/nearest.js';
import { quoted } from '../../base/text/one-line.js';
import { describeFinding } from '../finding.js';
import { adviceFor } from '../group-name.js';
import type { Finding } from '../types.js';
import type { Origin, PlacedFinding, Problem } from './shapes.js';

export function place({ kind, name, location }: Origin, findings: readonly Finding[]): PlacedFinding[] {
  return findings.map((finding) => ({ kind, name, location, ...finding }));
}

export function describePlaced(finding: PlacedFinding): string {
  return describeFinding(finding.location, finding);
}

export function problemOf(kind: Problem['kind'], findings: readonly PlacedFinding[], lead = ''): Problem {
  return { kind, findings, reason: lead + findings.map(describePlaced).join('. ') };
}

export function missingGroup(name: string, known: Iterable<string>, path: string, line: number | undefined): Finding {
  const meant = nearest(name, known);
  const fix = meant === undefined ? 'create it, or remove the name' : `write ${quoted(meant)}, or create it`;
  return { message: `the group ${quoted(name)} does not exist`, mend: fix + adviceFor(path), path, line };
}
