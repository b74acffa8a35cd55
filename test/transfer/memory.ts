import fc from 'fast-check';
import { listedBy, readStoredHost, resolve } from '../../src/documents/groups/resolve.js';
import { select } from '../../src/documents/groups/selection.js';
import { StoreTarget } from '../../src/transfer/store-target.js';
import { found, setOf } from '../documents/groups/site.js';

/**
 * A target whose store is in memory. `onWrite` is awaited before each step that a reader could see by itself:
 * a whole transaction when `kind` is consul, and each of its writes when it is dir.
 */
export function memoryTarget(texts, kind = 'consul') {
  let index = 0;
  const keys = new Map();
  const set = (key, bytes) => {
    if (!bytes) keys.delete(key);
    else keys.set(key, { name: key.slice(key.indexOf('/') + 1), bytes: Buffer.from(bytes), version: `${++index}` });
    return keys.get(key)?.version ?? null;
  };
  for (const [key, text] of Object.entries(texts)) set(key, text);
  const isStale = ({ folder, name, bytes, expected }) => {
    const version = keys.get(`${folder}/${name}`)?.version ?? null;
    return version !== expected && Boolean(bytes || version);
  };
  const inFolder = (folder) => [...keys].flatMap(([key, entry]) => (key.startsWith(`${folder}/`) ? entry : []));

  const connect = (onWrite = () => {}) => {
    const transact = async (writes) => {
      await onWrite();
      const conflict = writes.findIndex(isStale);
      if (conflict >= 0) return { versions: [], conflict };
      const versions = [];
      for (const { folder, name, bytes } of writes) {
        if (kind === 'dir' && versions.length > 0) await onWrite();
        versions.push(set(`${folder}/${name}`, bytes));
      }
      return { versions };
    };
    const write = async (folder, name, bytes, expected) =>
      (await transact([{ folder, name, bytes, expected }])).conflict === undefined;
    return new StoreTarget({
      kind,
      description: 'memory',
      locate: (folder, name) => `${folder}/${name}`,
      names: async (folder) =>
        inFolder(folder)
          .map(({ name }) => name)
          .sort(),
      list: async (folder) => inFolder(folder),
      get: async (folder, name) => keys.get(`${folder}/${name}`),
      probe: async () => {},
      put: write,
      delete: (folder, name, expected) => write(folder, name, undefined, expected),
      transact,
    });
  };
  /** The documents by key, as text. */
  const documents = () =>
    Object.fromEntries([...keys].flatMap(([key, { bytes }]) => (key.startsWith('source/') ? [] : [[key, `${bytes}`]])));
  return { connect, set, documents, keys };
}

const NODES = ['web1', 'web2', 'db1', 'db2'];
const classes = fc.subarray(['a', 'b', 'c']);
const text = (fields) => fc.record(fields, { requiredKeys: ['classes'] }).map((document) => JSON.stringify(document));
const seldom = (arbitrary) => fc.oneof(fc.constant(undefined), arbitrary);
const host = text({ classes, groups: fc.subarray(['f', 'g', 'h'], { maxLength: 2 }) });
const match = seldom(fc.constantFrom('*', 'web*', '*1', ['=', ['fact', 'big'], 'yes']));
const group = (...parents) =>
  text({ classes, match, enroll: seldom(fc.boolean()), parent: seldom(fc.constantFrom(undefined, ...parents)) });

/** A small fleet by key. Its documents need not agree: a host may list a group that is missing. */
export const fleets = fc.record(
  {
    ...Object.fromEntries(NODES.map((name) => [`host/${name}`, host])),
    'group/f': group(),
    'group/g': group('f'),
    'group/h': group('f', 'g'),
  },
  { requiredKeys: [] },
);

/** A fleet, and the same one with about half of its keys changed. */
export const changedFleets = fc.tuple(fleets, fleets, fc.nat(127)).map(([old, other, kept]) => {
  const keys = [...new Set([...Object.keys(old), ...Object.keys(other)])];
  const pairs = keys.map((key, at) => [key, (kept >> at) & 1 ? old[key] : other[key]]);
  return [{ ...old }, Object.fromEntries(pairs.filter(([, value]) => value !== undefined))];
});

/** What each node gets under either value of a fact: its classes, `unknown`, or undefined for an error. */
export function answersOf(texts) {
  const groups = Object.entries(texts).flatMap(([key, value]) =>
    key.startsWith('group/') ? [[key.slice(6), value]] : [],
  );
  const set = setOf(groups);
  return NODES.flatMap((name) => {
    const text = texts[`host/${name}`];
    const host = text === undefined ? undefined : readStoredHost(name, name, Buffer.from(text));
    return ['yes', 'no'].map((big) => {
      const { outcome, classification } = resolve(host, select(set, { name, facts: found({ big }) }, listedBy(host)));
      return outcome === 'unknown' ? outcome : classification && [...classification.classes.keys()].join();
    });
  });
}

/** Gives a check that each node gets its old answer or its new one. Only the marker may make one fail that has both. */
export function oldOrNew(old, next) {
  const [before, after] = [answersOf(old), answersOf(next)];
  return (texts) => {
    const isPaused = 'group/_restore-in-progress' in texts;
    const answers = answersOf(texts);
    const wrong = answers.findIndex((answer, at) =>
      isPaused ? answer !== undefined : answer !== before[at] && answer !== after[at],
    );
    if (wrong >= 0) throw new Error(`${NODES[wrong >> 1]} got ${answers[wrong]} from ${JSON.stringify(texts)}`);
  };
}
