import { counted } from '../../base/text/counted.js';
import { oneLine } from '../../base/text/one-line.js';
import { describeNodes, summariseImpact } from '../../fleet/impact-text.js';
import {
  describeFindings,
  describeMethod,
  describeOutcome,
  describeSteps,
  type Report,
  summariseSteps,
} from './report.js';

/** There are five blocks at most, and a comment on a pull request takes 65,536 characters. */
const MAX_BLOCK_CHARACTERS = 11_000;
const MAX_LINE_CHARACTERS = 500;

/** Users' text appears only inside fenced blocks, where it can make no link, mention, image or HTML. */
export const markdownReport: Report = {
  plan(planned): string {
    const { plan, review, target } = planned;
    const refusedFirst = plan.steps.toSorted(
      (one, other) => Number(other.action === 'refuse') - Number(one.action === 'refuse'),
    );
    const remarks = [
      ...(review ? describeFindings(review) : []),
      ...plan.warnings.map((warning) => `warning: ${warning}`),
    ];
    return paragraphs([
      `### Plan of \`puppet-enc ${plan.job}\``,
      `**${summariseSteps(plan.steps)}.**`,
      block([`Target: ${target}`, ...linesOf(describeSteps(refusedFirst))]),
      ...section('Refused', plan.refusals ?? []),
      ...section('Findings', remarks),
      ...(review
        ? [
            '#### Impact',
            `${summariseImpact(review.impact)}.`,
            block(linesOf(describeNodes(review.impact, review.showValues))),
          ]
        : []),
      describeMethod(planned),
    ]);
  },
  outcome(planned, applied): string {
    const failures = applied?.failures.map(({ key, failure }) => `${key}: ${failure.message}`) ?? [];
    return paragraphs([describeOutcome(planned, applied), block([...(applied?.warnings ?? []), ...failures])]);
  },
};

function section(heading: string, lines: readonly string[]): (string | undefined)[] {
  return lines.length > 0 ? [`#### ${heading}`, block(lines)] : [];
}

function paragraphs(texts: readonly (string | undefined)[]): string {
  return texts.flatMap((text) => (text === undefined ? [] : `${text}\n\n`)).join('');
}

function linesOf(text: string): string[] {
  return text === '' ? [] : text.trimEnd().split('\n');
}

function block(lines: readonly string[]): string | undefined {
  if (lines.length === 0) return undefined;
  const shown: string[] = [];
  let size = 0;
  for (const line of lines.values()) {
    const text = oneLine(line);
    const cut = text.length > MAX_LINE_CHARACTERS ? `${text.slice(0, MAX_LINE_CHARACTERS)}…` : text;
    size += cut.length + 1;
    if (size > MAX_BLOCK_CHARACTERS) break;
    shown.push(cut);
  }
  if (shown.length < lines.length) shown.push(`… and ${counted(lines.length - shown.length, 'more line')}`);
  const body = shown.join('\n');
  // Only a run of at least as many backticks can close a fence.
  const fence = '`'.repeat(Math.max(2, ...(body.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  return `${fence}text\n${body}\n${fence}`;
}
