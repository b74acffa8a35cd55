import { existsSync, rmSync } from 'node:fs';
import { FAILURES } from '../../base/failure.js';
import type { Environment } from '../../base/settings/setting.js';
import { shellWord } from '../../base/text/shell-word.js';
import { applyPlan } from './apply.js';
import type { Choices, Findings } from './choices.js';
import { SERVICE } from './paths.js';
import { makePlan, type Plan } from './plan.js';
import { printable, questionLines, stepsOf, undoStepsOf } from './plan-text.js';
import { readRecord, saveRecord } from './record.js';
import type { Variables } from './settings-file.js';
import { findSite } from './site.js';
import type { Survey } from './survey.js';
import type { System } from './system.js';
import { planUndo, undo, userRemoval } from './undo.js';
import { startCommands } from './unit.js';

const STOPPED = FAILURES.conflict.exitCode;
const NEXT = "echo 'classes: {}' | puppet-enc host set web1.example.com -";

export interface Operator {
  readonly choices: Choices;
  readonly env: Environment;
  write(text: string): void;
  /** Runs `doctor` with these variables, and tells whether every check passed. */
  doctor(variables: Variables): Promise<boolean>;
}

type Say = (...lines: string[]) => void;

/** One run of `puppet-enc setup`. Gives the exit code. */
export async function setUp(system: System, operator: Operator): Promise<number> {
  const { choices, env } = operator;
  const say: Say = (...lines) => operator.write(printable(lines));
  if (choices.undo) return undoAll(system, choices, say);
  const site = await findSite(system);
  const ca = site.isCa ? await system.openCa(site) : undefined;
  try {
    const survey = { system, site, ca, choices, env };
    const plan = await makePlan(survey);
    say(`Found puppetserver ${site.settings.certname}, from ${site.layout}.`);
    if ('problem' in plan) return present([], { questions: [plan], notes: [] }, choices, say) ?? STOPPED;
    say(`Hosts and groups are kept in ${plan.store}.`);
    const steps = stepsOf(plan, survey);
    const exitCode = present(steps, plan, choices, say);
    if (exitCode !== undefined) return exitCode;
    if (steps.length > 0 || plan.keepsAutosign !== plan.record?.keepsAutosign || plan.record.stale.length > 0) {
      await applyPlan(plan, survey, say);
    }
    if (!system.hasSystemd && plan.restarts.length > 0) {
      say(...stepsByHand(plan, survey));
      return 0;
    }
    const healthy = await operator.doctor({ ...plan.variables, PUPPET_ENC_PUPPET_CONF: site.puppetConf.path });
    if (healthy) say('', 'puppet-enc is set up. Next, store a host:', `  ${NEXT}`);
    else say('', 'The changes are made, but a check fails. Fix it, or go back with `puppet-enc setup --undo --apply`.');
    return healthy ? 0 : 1;
  } finally {
    await ca?.close();
  }
}

async function undoAll(system: System, choices: Choices, say: Say): Promise<number> {
  const { paths, hasSystemd } = system;
  const record = readRecord(paths.record);
  if (!record) {
    say(`There is nothing to undo: ${paths.record}, where setup records its changes, does not exist.`);
    return 0;
  }
  const plan = planUndo(record, system);
  plan.notes.push(
    'Nodes lose the classes and parameters that puppet-enc gave them, at their next run.',
    `The store is left as it is${existsSync(paths.state) ? `, and so is ${paths.state}` : ''}.`,
  );
  const exitCode = present(undoStepsOf(plan, system), plan, choices, say);
  if (exitCode !== undefined) return exitCode;
  if (plan.reloadsPuppetserver) await saveRecord(paths.record, { ...record, stale: ['puppetserver'] });
  const removeCertificate = async (): Promise<void> => {
    const ca = await system.openCa(await findSite(system));
    await ca.remove().finally(ca.close);
  };
  const left = await undo(plan, { system, removeCertificate, forget: async () => rmSync(paths.record) });
  say('Every file is restored.', ...left);
  if (!hasSystemd) say('There is no systemd here. Restart puppetserver now, since its old settings fail every run.');
  if (record.madeUser && (await system.user(SERVICE))) {
    const commands = userRemoval(record, paths).map((words) => `  ${words.map(shellWord).join(' ')}`);
    say('The service still runs. Stop it, and then remove its user:', ...commands);
  }
  return left.length > 0 ? 1 : 0;
}

/** Prints a plan. Gives an exit code if the run ends here. */
function present(
  steps: readonly string[],
  { questions, notes }: Findings,
  { apply }: Choices,
  say: Say,
): number | undefined {
  if (steps.length > 0) say('', 'The plan:', ...steps);
  if (notes.length > 0) say('', ...notes);
  for (const question of questions) say('', ...questionLines(question));
  say('');
  if (questions.length > 0) {
    say('Nothing was changed. Choose from the above, and run setup again.');
    return STOPPED;
  }
  if (steps.length === 0) say('Every file is in place, so there is nothing to change.');
  else if (!apply) say('Nothing was changed. Add --apply to carry out this plan.');
  return apply ? undefined : 0;
}

function stepsByHand({ restarts }: Plan, { system, site }: Survey): string[] {
  const start = startCommands(system, site).map((command) => `  ${command}`);
  return [
    'The files are written, but there is no systemd here to start things. Do this now, in this order.',
    ...(restarts.includes(SERVICE)
      ? ['Stop the service if it runs, then start it, and do so at every boot:', ...start]
      : []),
    ...(restarts.includes('puppetserver') ? ['Once `puppet-enc host list` works, restart puppetserver.'] : []),
    'Check the result, and store a host:',
    '  puppet-enc doctor',
    `  ${NEXT}`,
  ];
}
