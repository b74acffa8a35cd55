import { quoted } from '../../base/text/one-line.js';
import { DATA_PARAMETER, DATA_PATH } from '../hiera-data.js';
import { readHost } from '../host.js';
import type { Classification, HostDocument, Reading } from '../types.js';
import { describePath } from '../yaml/report.js';
import { equalValues } from '../yaml/value.js';
import { type Layer, type MergedKey, merge } from './merge.js';
import { missingGroup, place, problemOf } from './problem.js';
import { SOURCES } from './rule.js';
import type { Selection } from './selection.js';
import type { Origin, PlacedFinding, Problem } from './shapes.js';

export type StoredHost = Origin & Reading<HostDocument>;

export type Resolution =
  | { readonly outcome: 'classified'; readonly classification: Classification; readonly problem?: undefined }
  | { readonly outcome: 'unknown'; readonly classification?: undefined; readonly problem?: undefined }
  | { readonly outcome: 'invalid' | 'unavailable'; readonly classification?: undefined; readonly problem: Problem };

export function readStoredHost(name: string, location: string, bytes: Uint8Array): StoredHost {
  return { kind: 'host', name, location, ...readHost(bytes) };
}

/** What `select` takes as `listed`. */
export function listedBy(host: StoredHost | undefined): readonly string[] | undefined {
  return host && (host.outcome === 'valid' ? host.document.groups : []);
}

/** What a node gets. Lookups, explanations, dry runs and `validate` all come here, so they cannot disagree. */
export function resolve(host: StoredHost | undefined, selection: Selection): Resolution {
  const lost = selection.groups.find((group) => group.lost)?.problem;
  if (lost) return { outcome: 'unavailable', problem: lost };
  const fault = faultOf(host, selection);
  if (fault) return { outcome: fault.kind === 'source' ? 'unavailable' : 'invalid', problem: fault };
  if (selection.undecided.length > 0) return { outcome: 'unavailable', problem: undecidedProblem(selection) };
  if (selection.groups.length === 0) {
    return host?.outcome === 'valid'
      ? { outcome: 'classified', classification: host.document }
      : { outcome: 'unknown' };
  }
  const layers = layersOf(host, selection);
  const { classification, conflicts } = merge(layers);
  if (classification.data && classification.parameters.has(DATA_PARAMETER)) {
    return { outcome: 'invalid', problem: problemOf('conflict', describeDataClash(layers)) };
  }
  if (conflicts.length === 0) return { outcome: 'classified', classification };
  return { outcome: 'invalid', problem: problemOf('conflict', conflicts.slice(0, 20).flatMap(describeConflict)) };
}

export function layersOf(host: StoredHost | undefined, { groups }: Selection): readonly Layer[] {
  return host?.outcome === 'valid' ? [...groups, host] : groups;
}

export function warningsOf(host: StoredHost | undefined, { groups }: Selection): PlacedFinding[] {
  return [...(host ? [host] : []), ...groups].flatMap((layer) => place(layer, layer.warnings));
}

/** The groups that a host lists and that do not exist, as findings about the host. */
export function missingGroupsOf(host: StoredHost, { set, missing }: Selection): PlacedFinding[] {
  if (host.outcome !== 'valid') return [];
  const findings = missing.map((name) => missingGroup(name, set.names(), 'groups', host.lineOf(['groups', name])));
  return place(host, findings);
}

function faultOf(host: StoredHost | undefined, selection: Selection): Problem | undefined {
  if (host?.outcome === 'invalid') return problemOf('invalid', place(host, host.errors));
  if (host && selection.missing.length > 0) return problemOf('missing-group', missingGroupsOf(host, selection));
  if (selection.set.unreadable) return selection.set.unreadable;
  const findings = selection.groups.flatMap((group) => group.problem?.findings ?? []);
  return findings.length > 0 ? problemOf('broken-group', findings) : undefined;
}

/** One group for each failing source is enough to name the cause. */
function undecidedProblem({ undecided, node }: Selection): Problem {
  let isOnlyUnknown = true;
  const findings = SOURCES.flatMap((source) => {
    const { group } = undecided.find(({ wants }) => wants === source || wants === 'both') ?? {};
    if (!group) return [];
    const message = `the rule needs the ${source} of ${node.name}`;
    const found = node[source];
    isOnlyUnknown &&= found?.isRemembered === true;
    const fix = found?.failure ?? found?.gap?.why ?? 'ask the service';
    return place(group, [{ message, mend: fix, path: 'match', line: group.lineOf(['match']) }]);
  });
  return problemOf(isOnlyUnknown ? 'facts-unknown' : 'source', findings);
}

function describeDataClash(layers: readonly Layer[]): PlacedFinding[] {
  const withData = layers.find(({ document }) => document.data);
  const withParameter = layers.find(({ document }) => document.parameters.has(DATA_PARAMETER));
  if (!withData || !withParameter) return [];
  const finding = {
    message: `the data is sent as the parameter ${DATA_PARAMETER}, which the ${withParameter.kind} ${quoted(withParameter.name)} sets too`,
    mend: 'move the keys of that parameter under "data", or rename it',
    path: describePath(DATA_PATH),
    line: withData.lineOf(DATA_PATH),
  };
  return place(withData, [finding]);
}

/** The values stay out of the message, since they may be secrets. */
function describeConflict({ path, best }: MergedKey): PlacedFinding[] {
  const [first, ...rest] = best;
  const rival = rest.find(({ value }) => !equalValues(value, first?.value));
  if (!first || !rival) return [];
  const names = `${quoted(first.layer.name)} and ${quoted(rival.layer.name)}`;
  const finding = {
    message: `the groups ${names} conflict: they give it different values, and neither outranks the other`,
    mend: 'raise the priority of the one that should win, or set the value on the host',
    path: describePath(path),
    line: first.layer.lineOf(path),
  };
  return place(first.layer, [finding]);
}
