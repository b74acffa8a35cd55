import { oneLine } from '../../base/text/one-line.js';
import { describeImpact } from '../../fleet/impact-text.js';
import {
  describeFindings,
  describeMethod,
  describeOutcome,
  describeSteps,
  type Report,
  summariseSteps,
} from './report.js';

const lineOf = (text: string | undefined): string => (text === undefined ? '' : `${oneLine(text)}\n`);

export const textReport: Report = {
  plan(planned): string {
    const { plan, review, target } = planned;
    const steps = describeSteps(plan.steps);
    const reviewed =
      review && `\n${describeFindings(review).map(lineOf).join('')}${describeImpact(review.impact, review.showValues)}`;
    const summary = `Plan for ${target}: ${summariseSteps(plan.steps)}.`;
    return `${steps}${reviewed ?? ''}${lineOf(summary)}${lineOf(describeMethod(planned))}`;
  },
  outcome: (planned, applied) => lineOf(describeOutcome(planned, applied)),
};
