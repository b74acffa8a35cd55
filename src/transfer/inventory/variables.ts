import { matchesGlob } from '../../base/text/glob.js';
import { answerParameters } from '../../documents/answer.js';
import { enforcedEnvironment } from '../../documents/environment.js';
import type { Value } from '../../documents/yaml/value.js';
import type { Member } from './member.js';
import { FIXED_GROUPS, type NameRequest, Names, toIdentifier, withSuffix } from './names.js';

const OWN: readonly string[] = ['puppet_certname', 'puppet_classes', 'puppet_environment', 'puppet_error'];

/** Names that Ansible sets or that its templates call, and words that Jinja cannot use as a variable. */
const RESERVED: ReadonlySet<string> = new Set(
  `environment group_names groups hostvars inventory_dir inventory_file inventory_hostname inventory_hostname_short omit
  play_hosts playbook_dir role_name role_names role_path vars dict lookup now q query range undef
  and else false False if in is none None not or self true True`.split(/\s+/),
);

/** Whether Ansible reads a name as one host: `:` would start a port, `,` a list and `[` a range. */
function isPlainHost(name: string): boolean {
  return /^\w[\w.-]*$/.test(name) && !FIXED_GROUPS.includes(name);
}

/** The certname, unless Ansible would misread it. */
export function aliasOf(name: string): string {
  return isPlainHost(name) ? name : withSuffix(toIdentifier(name), name);
}

export function variablesOf(member: Member, allowed: readonly string[]): Map<string, Value> {
  const variables = new Map<string, Value>();
  const address = member.meta.get('address');
  if (typeof address === 'string' && /^[\w:][\w.:%-]*$/.test(address)) variables.set('ansible_host', address);
  variables.set('puppet_certname', member.name);
  if (!member.classification) return variables.set('puppet_error', member.reason);

  const { classes } = member.classification;
  const environment = enforcedEnvironment(member.classification);
  const parameters = answerParameters(member.classification);
  variables.set('puppet_classes', [...classes.keys()]);
  if (environment !== undefined) variables.set('puppet_environment', environment);
  for (const [name, value] of asVariables(parameters, [...allowed, ...(member.trusted ?? [])]))
    variables.set(name, value);
  return variables;
}

/**
 * Parameters under names that Ansible can use. An `ansible_*` variable can run a command on the control machine, so a
 * parameter keeps such a name only if it fits one of the `allowed` patterns.
 */
export function asVariables(parameters: ReadonlyMap<string, Value>, allowed: readonly string[]): Map<string, Value> {
  const requests = [...parameters.keys()].map((id): NameRequest => {
    const name = toIdentifier(id);
    const controlsAnsible = /^_*ansible_/.test(name) && !allowed.some((pattern) => matchesGlob(pattern, id));
    const wanted = controlsAnsible || RESERVED.has(name) ? `puppet_${name}` : name;
    return { id, wanted, rank: wanted === id ? 1 : 0 };
  });
  const names = new Names((name) => OWN.includes(name));
  for (const request of requests) names.add(request);
  return new Map(requests.map((request) => [names.of(request), parameters.get(request.id) ?? null]));
}
