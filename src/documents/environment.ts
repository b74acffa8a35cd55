import { nearest } from '../base/text/nearest.js';
import { quoted } from '../base/text/one-line.js';
import type { Draft } from './document.js';
import { explainBadName, presentField } from './field.js';
import type { Classification } from './types.js';
import { kindOf, nameIn, type Remark } from './yaml/node.js';

/** Leaves the choice to the agent. No environment can have this name, since Puppet allows no hyphen in one. */
export const AGENT_SPECIFIED = 'agent-specified';

/** The environment that Puppet is told to use, if any. */
export function enforcedEnvironment({ environment }: Classification): string | undefined {
  return environment === AGENT_SPECIFIED ? undefined : environment;
}

export function readEnvironment(draft: Draft): string | undefined {
  const field = presentField(draft, 'environment');
  if (!field) return undefined;
  const name = nameIn(field);
  if (name !== undefined && /^\w+$/.test(name)) {
    if (/^agent_?specified$/i.test(name)) {
      const message = `Puppet will look for an environment named ${quoted(name)}`;
      draft.report.warn({ message, mend: `write "${AGENT_SPECIFIED}" to let the agent choose` }, field.at, [
        'environment',
      ]);
    }
    // puppetserver turns these into a number or a boolean when it reads the agent's request, whatever the answer's quotes.
    if (/^(?:\d+|true|false)$/.test(name)) {
      const message = `Puppet cannot use an environment named ${quoted(name)}, and the agent's run will crash`;
      draft.report.warn({ message, mend: `rename the environment, as to ${quoted(`env_${name}`)}` }, field.at, [
        'environment',
      ]);
    }
    return name;
  }
  if (name?.toLowerCase() === AGENT_SPECIFIED) return AGENT_SPECIFIED;
  const remark = name === undefined ? notAName(kindOf(field)) : badName(name);
  draft.report.error(remark, field.at, ['environment']);
  return undefined;
}

function notAName(kind: string): Remark {
  return { message: `the value is ${kind}, not a name`, mend: 'write one name, such as "environment: production"' };
}

function badName(name: string): Remark {
  const fix = nearest(name, [AGENT_SPECIFIED])
    ? `write "${AGENT_SPECIFIED}" to let the agent choose`
    : 'use only letters, digits and underscores';
  return explainBadName(name, 'an environment name', fix);
}
