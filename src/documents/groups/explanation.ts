import { answerValue, renderAnswer } from '../answer.js';
import { AGENT_SPECIFIED } from '../environment.js';
import { parameterNamedBy } from '../hiera-data.js';
import type { Classification } from '../types.js';
import { equalValues } from '../yaml/value.js';
import { show } from './difference.js';
import type { Group } from './group-set.js';
import { type Assignment, beats, type Layer, type MergedKey, merge, mergedKeys } from './merge.js';
import { layersOf, listedBy, resolve, type StoredHost, warningsOf } from './resolve.js';
import { evidenceFor, SOURCES } from './rule.js';
import type { Selection } from './selection.js';
import type { Explanation } from './shapes.js';

type ExplainedValue = Explanation['values'][number];

/** The answer, with the reason for each group and the source of each value. A conflict is explained too. */
export function explain(host: StoredHost | undefined, selection: Selection): Explanation {
  const { outcome, classification, problem } = resolve(host, selection);
  const layers = classification || problem?.kind === 'conflict' ? layersOf(host, selection) : [];
  const merged = merge(layers);
  const { node } = selection;
  return {
    certname: node.name,
    outcome,
    stored: host !== undefined,
    ...(host?.outcome === 'valid' && describedBy(host.document)),
    problem,
    ...(classification && { answer: answerValue(classification), yaml: renderAnswer(classification) }),
    groups: selection.groups.map((group) => explainGroup(group, host, selection)),
    classes: [...merged.classification.classes.keys()].map((name) => ({
      name,
      sources: layers
        .filter(({ document }) => document.classes.has(name))
        .map((layer) => placeOf(layer, ['classes', name])),
    })),
    values: mergedKeys(layers).map(explainValue),
    warnings: warningsOf(host, selection),
    notes: [...notesOnSources(node), ...(classification ? notesOnAnswer(classification) : [])],
  };
}

function describedBy({ description }: Pick<Explanation, 'description'>): Pick<Explanation, 'description'> {
  return description === undefined ? {} : { description };
}

function notesOnSources(node: Selection['node']): string[] {
  return SOURCES.flatMap((source) => {
    const found = node[source];
    const isNew = found && found.data === undefined && found.failure === undefined;
    return isNew ? `the node has no ${source} yet, so no condition on its ${source} holds` : (found?.note ?? []);
  });
}

function notesOnAnswer({ environment, classes, data }: Classification): string[] {
  const notes = environment === AGENT_SPECIFIED ? ['the answer has no environment, so the agent chooses its own'] : [];
  for (const key of data?.values.keys() ?? []) {
    const [name, parameter] = parameterNamedBy(key) ?? [];
    // Puppet asks Hiera for a class parameter that was given as undef.
    if (name && parameter && (classes.get(name)?.get(parameter) ?? null) !== null)
      notes.push(`the class ${name} takes ${parameter} from "classes", and so does not look up ${key} in the data`);
  }
  return notes;
}

function explainGroup(group: Group, host: StoredHost | undefined, selection: Selection): Explanation['groups'][number] {
  const { name, document } = group;
  const reasons: Explanation['groups'][number]['reasons'][number][] = [];
  if (listedBy(host)?.includes(name)) reasons.push({ kind: 'listed', text: 'listed by the host' });
  if (selection.matched.includes(group) && typeof document.rule === 'object') {
    const verb = !host && document.enroll ? 'enrolled by' : 'matched';
    reasons.push({ kind: 'rule', text: `${verb} ${evidenceFor(document.rule, selection.node).join(' and ')}` });
  }
  const children = selection.groups.filter((other) => other.document.parent === name).map((child) => child.name);
  if (children.length > 0) reasons.push({ kind: 'parent', text: `parent of ${children.join(', ')}` });
  return { name, ...describedBy(document), parent: document.parent, priority: document.priority, reasons };
}

function explainValue({ path, assignments, best }: MergedKey): ExplainedValue {
  const winner = best.length === 1 ? best[0] : undefined;
  const whyNot = (assignment: Assignment): ExplainedValue['overrode'][number]['why'] => {
    if (!winner && best.includes(assignment)) return 'conflict';
    const direct = winner && beats(winner.layer, assignment.layer);
    if (!direct && winner && equalValues(winner.value, assignment.value)) return 'same';
    return direct ?? assignments.map(({ layer }) => beats(layer, assignment.layer)).find(Boolean) ?? 'same';
  };
  return {
    path,
    ...(winner && { ...show(winner.value), source: placeOf(winner.layer, path) }),
    overrode: assignments
      .filter((assignment) => assignment !== winner)
      .reverse()
      .map((assignment) => ({
        ...show(assignment.value),
        source: placeOf(assignment.layer, path),
        why: whyNot(assignment),
      })),
  };
}

function placeOf(
  { kind, name, location, lineOf }: Layer,
  path: readonly string[],
): NonNullable<ExplainedValue['source']> {
  return { kind, name, location, line: lineOf(path) };
}
