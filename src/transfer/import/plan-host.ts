import { nearest } from '../../base/text/nearest.js';
import { readHost } from '../../documents/host.js';
import type { HostDocument } from '../../documents/types.js';
import { equalValues } from '../../documents/yaml/value.js';
import { type Entry, MAX_VALUE_BYTES } from '../../store/store.js';
import { keyOf, type Step, stepFor } from '../plan.js';
import { describeChanges, EMPTY_HOST, mergeHost, renderHost } from './merge.js';
import { type Origin, originOf, originValue } from './origin.js';

export interface HostOptions {
  readonly force: boolean;
  readonly allowEmpty: boolean;
  /** The stored groups in lower case, when the caller may know them. */
  readonly groups?: ReadonlySet<string>;
}

export interface StoredHost {
  readonly entry: Entry;
  /** Absent when it is invalid. */
  readonly document?: HostDocument;
  readonly origin?: Origin;
}

/** A machine, as this import found it. */
export interface FoundHost {
  readonly name: string;
  readonly document: HostDocument;
  readonly origin: Origin;
}

export function readStored(entry: Entry): StoredHost {
  const reading = readHost(entry.bytes);
  return reading.outcome === 'valid'
    ? { entry, document: reading.document, origin: originOf(reading.document) }
    : { entry };
}

export function planHost(found: FoundHost, stored: StoredHost | undefined, options: HostOptions): Step {
  const place = { folder: 'host', name: stored?.entry.name ?? found.name } as const;
  const { resource } = found.origin;
  const leave = (action: Step['action'], detail?: string): Step => ({ action, key: keyOf(place), resource, detail });
  const { document: before = EMPTY_HOST, origin: earlier } = stored ?? {};
  const foreign = stored && whyForeign(found, stored);
  const merged = earlier ? mergeHost(before, earlier, found.document) : found.document;

  if (merged.classes.size === 0 && merged.groups.length === 0 && !options.allowEmpty) {
    const kept = stored ? ', so the stored host stays as it is' : '';
    return leave(
      'skip',
      `it has no class and no group${kept}; tag it with puppet_classes or puppet_groups, or add --allow-empty`,
    );
  }
  if (foreign && !options.force) return leave('refuse', `${foreign}; add --force to overwrite it`);
  const missing = found.document.groups.find((group) => options.groups?.has(group) === false);
  if (missing !== undefined) {
    const meant = nearest(missing, options.groups ?? []);
    return leave('refuse', `there is no group ${missing}; create it first${meant ? `, or write ${meant}` : ''}`);
  }

  // A state given without its lineage does not make the host forget it.
  const unnamed = found.origin.state === undefined && !foreign;
  const origin = unnamed ? { ...found.origin, state: earlier?.state, serial: earlier?.serial } : found.origin;
  const changes = describeChanges(before, merged);
  if (earlier && changes.length === 0) {
    // The serial moves with every apply, and is no reason to write every host.
    if (equalValues(originValue(earlier), originValue({ ...origin, serial: earlier.serial })))
      return leave('unchanged');
    changes.push('~meta.source');
  }
  const after = renderHost({ ...merged, meta: new Map(merged.meta).set('source', originValue(origin)) });
  if (after.length > MAX_VALUE_BYTES)
    return leave('refuse', `it is over the limit of ${MAX_VALUE_BYTES} bytes; map less of it`);
  const edited = stored && !renderHost(before).equals(stored.entry.bytes);
  const notes = [
    foreign && `overwritten, though ${foreign}`,
    changes.join(', '),
    edited && 'its comments, layout and unknown keys are not kept',
  ];
  return stepFor(
    { ...place, before: stored?.entry, after },
    { resource, detail: notes.filter(Boolean).join('; ') || undefined },
  );
}

function whyForeign(found: FoundHost, { document, origin }: StoredHost): string | undefined {
  if (!document) return 'the stored host is invalid';
  if (!origin) return 'no import created the stored host';
  const { state, resource } = found.origin;
  if (state !== undefined && origin.state !== undefined) {
    return state === origin.state ? undefined : 'the stored host came from another state';
  }
  const address = found.document.meta.get('address');
  const signs = [resource === origin.resource, address === document.meta.get('address')];
  // With no lineage on one side, only the machine itself can show that the state is the same.
  const same = state === origin.state ? signs[0] || (signs[1] && address !== undefined) : signs.every(Boolean);
  return same ? undefined : 'the stored host may have come from another state';
}
