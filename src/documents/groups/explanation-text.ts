import { oneLine } from '../../base/text/one-line.js';
import { describePlaced } from './problem.js';
import type { Explanation } from './shapes.js';

type ExplainedValue = Explanation['values'][number];

export const WHY: Readonly<Record<ExplainedValue['overrode'][number]['why'], string>> = {
  host: 'the host beats every group',
  child: 'a child beats its parent',
  priority: 'a higher priority beats a lower',
  same: 'the same value',
  conflict: 'in conflict',
};

/** An explanation for people. It reads only what survives JSON, so a client can call it too. */
export function describeExplanation(explanation: Explanation): string {
  const { certname, outcome, stored, description, problem, groups, classes, values, warnings, notes } = explanation;
  const sections: Record<string, readonly string[]> = {
    Description: linesOf(description),
    Errors: problem?.findings.map(describePlaced) ?? [],
    Groups: groups.flatMap(({ name, description, priority, reasons }) => {
      const rank = priority === 0 ? '' : ` (priority ${priority})`;
      const about = linesOf(description).map((line) => `    # ${line}`);
      return [`${name}${rank}: ${reasons.map(({ text }) => text).join('; ')}`, ...about];
    }),
    Classes: classes.map(({ name, sources }) => `${name}: from ${sources.map(describePlace).join(', ')}`),
    Values: values.flatMap(describeValue),
    Warnings: warnings.map(describePlaced),
    Notes: notes,
  };
  const lines = Object.entries(sections)
    .filter(([, items]) => items.length > 0)
    .flatMap(([title, items]) => ['', title, ...items.map((item) => `  ${item}`)]);
  return [`${certname}: ${outcome}${stored ? '' : ', with no host key'}`, ...lines, ''].map(oneLine).join('\n');
}

export function linesOf(text: string | undefined): string[] {
  return text?.trim().split(/\r?\n/) ?? [];
}

function describeValue({ path, text, source, overrode }: ExplainedValue): string[] {
  return [
    source ? `${path.join('.')} = ${text}, from ${describePlace(source)}` : `${path.join('.')} has no value`,
    ...overrode.map((other) => {
      const verb = !source ? 'set to' : other.text === text ? 'also' : 'overrides';
      return `    ${verb} ${other.text} in ${describePlace(other.source)} (${WHY[other.why]})`;
    }),
  ];
}

function describePlace({ kind, name, line }: NonNullable<ExplainedValue['source']>): string {
  return `${kind === 'host' ? 'the host' : `group ${name}`}${line === undefined ? '' : ` line ${line}`}`;
}
