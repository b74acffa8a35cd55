import { hash } from 'node:crypto';
import { eachInSlices } from '../../base/async/slices.js';
import type { DocumentFolder } from '../store.js';
import type { HistoryRecord } from './format.js';

/** A record counts as at least this large, so that the limit on size also limits the index's memory. */
const LEAST_COUNTED_BYTES = 256;
const BLOCK_ROWS = 1024;
const COLUMNS = { id: 0, time: 1, offset: 2, digest: 3, previous: 4, lengthAndKind: 5 } as const;
const WIDTH = Object.keys(COLUMNS).length;
const KINDS = ['host', 'group', 'gap'] as const;

/** Gives an equal string that is already in memory, if there is one. */
export type ShareName = (folder: DocumentFolder, name: string) => string;

/** 52 bits, which a double holds exactly. Zero stands for a document that does not exist. */
export function digestOf(bytes: Buffer | undefined): number {
  return bytes ? Number.parseInt(hash('sha256', bytes).slice(0, 13), 16) + 1 : 0;
}

/**
 * Says where each record of a history file is, and what it is about. A row is a record's number in the file.
 * It holds no document and no object for each row, since a large fleet has hundreds of thousands of them.
 */
export class RecordIndex {
  /** What all the records but each document's current version count towards the limit on size. */
  pastBytes = 0;
  /** The rows of the gaps, and of the records that a purge left. */
  readonly gaps: number[] = [];
  readonly purges: number[] = [];
  readonly #share: ShareName;
  readonly #blocks: Float64Array[] = [];
  readonly #names: string[] = [];
  /** The last row of each name in lower case. `previous` links all the rows of that name, in any spelling. */
  readonly #last = { host: new Map<string, number>(), group: new Map<string, number>() };

  constructor(share: ShareName) {
    this.#share = share;
  }

  get length(): number {
    return this.#names.length;
  }

  add(record: HistoryRecord, offset: number, length: number): void {
    const row = this.length;
    if (row % BLOCK_ROWS === 0) this.#blocks.push(new Float64Array(BLOCK_ROWS * WIDTH));
    let [name, digest, previous] = ['', 0, -1];
    if ('gap' in record) {
      this.gaps.push(row);
    } else {
      if (record.purged) this.purges.push(row);
      name = this.#share(record.folder, record.name);
      const lower = /[A-Z]/.test(name) ? name.toLowerCase() : name;
      [digest, previous] = [digestOf(record.bytes), this.#last[record.folder].get(lower) ?? -1];
      this.#last[record.folder].set(lower, row);
    }
    const lengthAndKind = length * KINDS.length + KINDS.indexOf('gap' in record ? 'gap' : record.folder);
    this.#blocks
      .at(-1)
      ?.set([record.id, record.time, offset, digest, previous, lengthAndKind], (row % BLOCK_ROWS) * WIDTH);
    this.#names.push(name);
    this.pastBytes += this.bytesMadePastBy(row);
  }

  id(row: number): number {
    return this.#cell(row, COLUMNS.id);
  }

  time(row: number): number {
    return this.#cell(row, COLUMNS.time);
  }

  offset(row: number): number {
    return this.#cell(row, COLUMNS.offset);
  }

  byteLength(row: number): number {
    return Math.floor(this.#cell(row, COLUMNS.lengthAndKind) / KINDS.length);
  }

  kind(row: number): DocumentFolder | 'gap' {
    return KINDS[this.#cell(row, COLUMNS.lengthAndKind) % KINDS.length] ?? 'gap';
  }

  name(row: number): string {
    return this.#names[row] ?? '';
  }

  /** Zero for a deletion, for a gap, and for no row. */
  digest(row: number | undefined): number {
    return row === undefined ? 0 : this.#cell(row, COLUMNS.digest);
  }

  *rows(from = 0): Generator<number> {
    for (let row = from; row < this.length; row++) yield row;
  }

  /** The last row of a name as stored. */
  latest(folder: DocumentFolder, name: string): number | undefined {
    return this.#spelled(name, this.#last[folder].get(name.toLowerCase()) ?? -1);
  }

  /** The row before this one of the same document. */
  previous(row: number): number | undefined {
    return this.#spelled(this.name(row), this.#cell(row, COLUMNS.previous));
  }

  /** The rows of a name in every letter case, newest first. */
  rowsOf(folder: DocumentFolder, name: string): number[] {
    const rows: number[] = [];
    let row = this.#last[folder].get(name.toLowerCase()) ?? -1;
    for (; row >= 0; row = this.#cell(row, COLUMNS.previous)) rows.push(row);
    return rows;
  }

  /** How many rows have an id, or a time, of at most `value`. */
  countUpTo(column: 'id' | 'time', value: number): number {
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#cell(middle, COLUMNS[column]) <= value) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The rows of the documents that existed at a time, in the order of the file. */
  async rowsAt(time: number): Promise<number[]> {
    const standing = new Uint8Array(this.countUpTo('time', time));
    await eachInSlices(standing.keys(), (row) => {
      standing[row] = Number(this.digest(row) !== 0);
      const previous = this.previous(row);
      if (previous !== undefined) standing[previous] = 0;
    });
    const rows: number[] = [];
    for (let row = standing.indexOf(1); row >= 0; row = standing.indexOf(1, row + 1)) rows.push(row);
    return rows;
  }

  /** What dropping the time up to this row frees: the version that it replaced, and itself if it holds no document. */
  bytesMadePastBy(row: number): number {
    const counted = (one: number): number => Math.max(this.byteLength(one), LEAST_COUNTED_BYTES);
    const previous = this.previous(row);
    const replaced = previous !== undefined && this.digest(previous) !== 0 ? counted(previous) : 0;
    return replaced + (this.digest(row) === 0 ? counted(row) : 0);
  }

  #spelled(name: string, from: number): number | undefined {
    let row = from;
    while (row >= 0 && this.#names[row] !== name) row = this.#cell(row, COLUMNS.previous);
    return row < 0 ? undefined : row;
  }

  #cell(row: number, column: number): number {
    return this.#blocks[Math.floor(row / BLOCK_ROWS)]?.[(row % BLOCK_ROWS) * WIDTH + column] ?? 0;
  }
}
