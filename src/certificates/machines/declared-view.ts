import { eachInSlices, sortInSlices } from '../../base/async/slices.js';
import { isCertname } from '../../base/text/certname.js';
import { planChunks } from '../../store/chunks.js';
import { scan } from '../../store/scan.js';
import type { Store } from '../../store/store.js';
import { DeclaredSet, nodeFolder } from './declarations.js';
import { type Machine, machineOf, readSignedEntry, type SignedEntry } from './machines.js';

/** Each has three keys. */
const CHUNK_MACHINES = 300;

/** A copy of the `declared` and `signed` folders. It only says where to look: every change follows a direct read. */
export class DeclaredView {
  machines: readonly Machine[] = [];
  groups: readonly string[] = [];
  /** How long the last refresh spent reading. */
  readMs = 0;
  readonly #store: Store;
  #declared = new DeclaredSet();
  #signed = new Map<string, SignedEntry>();
  #cursors: { readonly declared: string; readonly signed: string } | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  get isEmpty(): boolean {
    return this.machines.length + this.groups.length === 0;
  }

  /** Waits up to `waitMs` for a change to the declarations, and reads what changed. True if their history went back. */
  async refresh(waitMs: number, signal: AbortSignal): Promise<boolean> {
    const store = this.#store;
    const before = this.#cursors;
    const declared = await store.waitForChange('declared', waitMs > 0 ? before?.declared : undefined, waitMs, signal);
    const signed = await store.waitForChange('signed', undefined, 0, signal);
    this.readMs = 0;
    if (declared === before?.declared && signed === before.signed) return false;

    const began = performance.now();
    // Records are read first, so that a record is never newer than the declarations that it is judged by.
    const records = signed === before?.signed ? this.#signed : await this.#readSigned();
    const isCurrent =
      declared === before?.declared && declared === (await store.waitForChange('declared', undefined, 0));
    if (!isCurrent) this.#declared = await this.#readDeclared();
    this.#signed = records;
    const { nodes, groups } = this.#declared;
    const machines: Machine[] = [];
    await eachInSlices(nodes, ([name, one]) => machines.push(machineOf(name, one, records.get(name))));
    await eachInSlices(records, ([name, one]) => nodes.has(name) || machines.push(machineOf(name, undefined, one)));
    this.machines = machines;
    this.groups = [...groups];
    this.#cursors = { declared, signed };
    this.readMs = performance.now() - began;
    return before !== undefined && store.wentBack(before.declared, declared);
  }

  /** `scan` would read each of these nested keys by itself, so they are chunked by certname. */
  async #readDeclared(): Promise<DeclaredSet> {
    const store = this.#store;
    const certnames = new Set<string>();
    await eachInSlices(await store.names('declared', 'node/'), (key) => certnames.add(key.split('/')[1] ?? ''));
    const chunks = planChunks(await sortInSlices([...certnames].filter(isCertname), (name) => name), CHUNK_MACHINES);
    const starts = chunks.flatMap(({ start, names }) =>
      start === undefined ? names.map(nodeFolder) : `node/${start}`,
    );
    const set = new DeclaredSet();
    for (const start of [...starts, 'group/']) for (const entry of await store.list('declared', start)) set.add(entry);
    await store.probe('declared');
    return set;
  }

  async #readSigned(): Promise<Map<string, SignedEntry>> {
    const records = new Map<string, SignedEntry>();
    for await (const entries of scan(this.#store, 'signed')) {
      for (const entry of entries) records.set(entry.name, readSignedEntry(entry));
    }
    return records;
  }
}
