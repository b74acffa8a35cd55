import { constants } from 'node:fs';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { gently } from '../../base/async/slices.js';
import { codeOf, Failure } from '../../base/failure.js';
import { writeAtomically } from '../../base/files/write-atomically.js';
import {
  decodeHeader,
  decodeRecord,
  encodeHeader,
  encodeRecord,
  type Gap,
  type Header,
  type HistoryRecord,
  type Version,
} from './format.js';
import { RecordIndex, type ShareName } from './record-index.js';

/** So much is read or written at a time, which takes about a millisecond to decode or encode. */
export const PIECE_BYTES = 48 * 1024;
const MODE = 0o600;

/** A record that has no id yet. */
export type NewRecord = (Version | Gap) & { readonly time: number };

/** One history file with its index. Records are only ever appended; anything else makes a new file in its place. */
export class HistoryFile {
  readonly header: Header;
  readonly index: RecordIndex;
  /** The time of the last sound record before a damaged one, until a gap has been recorded for that damage. */
  damagedFrom: number | undefined;
  /** Where the last whole record ends. */
  size: number;
  readonly #path: string;
  readonly #handle: FileHandle;
  #holders = 1;

  private constructor(path: string, handle: FileHandle, firstLine: Buffer, share: ShareName) {
    this.#path = path;
    this.#handle = handle;
    this.header = decodeHeader(firstLine);
    this.size = firstLine.length;
    this.index = new RecordIndex(share);
  }

  /** Undefined when there is no such file, or it is empty. A last record that a crash tore is cut off. */
  static async open(path: string, share: ShareName): Promise<HistoryFile | undefined> {
    const handle = await open(path, constants.O_RDWR | constants.O_APPEND).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
    });
    if (!handle) return undefined;
    try {
      let file: HistoryFile | undefined;
      const tail = await eachLine(handle, (line) => {
        if (file) file.#take(decodeRecord(line), line.length);
        else file = new HistoryFile(path, handle, line, share);
      });
      if (!file && tail.length > 0) throw new Error('it is not a history');
      if (!file) await handle.close();
      else if (tail.length > 0) await handle.truncate(file.size);
      return file;
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  /** Writes a file that begins with all these documents. A part of them would pass for the whole fleet. */
  static create(path: string, source: string, since: number, documents: Iterable<Version>): Promise<void> {
    function* pieces(): Generator<string> {
      let piece = encodeHeader({ source, since, lastId: 0 });
      let id = 0;
      for (const { folder, name, bytes } of documents) {
        piece += encodeRecord({ id: ++id, time: since, folder, name, bytes });
        if (piece.length < PIECE_BYTES) continue;
        yield piece;
        piece = '';
      }
      yield piece;
    }
    return writeAtomically(path, gently(pieces()), MODE);
  }

  /** Keeps the file open, even once it has been replaced, until `release`. Whoever opened it holds it already. */
  hold(): this {
    this.#holders++;
    return this;
  }

  async release(): Promise<void> {
    if (--this.#holders === 0) await this.#handle.close();
  }

  /** False once something else has removed, replaced or written to the file. */
  async isIntact(): Promise<boolean> {
    const [ours, named] = await Promise.all([this.#handle.stat(), stat(this.#path).catch(() => undefined)]);
    return named?.ino === ours.ino && ours.size === this.size;
  }

  /** Stores all of the records durably, or none. No two of them may be about one document. */
  async append(records: readonly NewRecord[]): Promise<void> {
    const stamped = this.#stamped(records);
    const lines = stamped.map(encodeRecord);
    try {
      await this.#handle.writeFile(lines.join(''));
      await this.#handle.datasync();
    } catch (error) {
      await this.#handle.truncate(this.size).catch(() => undefined);
      throw error;
    }
    for (const [n, record] of stamped.entries()) this.#take(record, Buffer.byteLength(lines[n] ?? ''));
  }

  /** Puts a file in this one's place that has only these rows, and then the `added` records. */
  replace(since: number, rows: readonly number[], added: readonly NewRecord[] = []): Promise<void> {
    return writeAtomically(this.#path, this.#copy(since, rows, added), MODE);
  }

  async record(row: number): Promise<HistoryRecord> {
    const { index } = this;
    return this.#decode(row, await this.#read(index.offset(row), index.byteLength(row)));
  }

  /** The records of rows that are in the order of the file, a few at a time. */
  async *records(rows: readonly number[]): AsyncGenerator<HistoryRecord[]> {
    for await (const lines of this.#lines(rows)) yield lines.map(({ row, line }) => this.#decode(row, line));
  }

  async *#copy(since: number, rows: readonly number[], added: readonly NewRecord[]): AsyncGenerator<string | Buffer> {
    yield encodeHeader({ source: this.header.source, since, lastId: this.#lastId() });
    for await (const lines of this.#lines(rows)) yield Buffer.concat(lines.map(({ line }) => line));
    yield this.#stamped(added).map(encodeRecord).join('');
  }

  async *#lines(rows: readonly number[]): AsyncGenerator<{ row: number; line: Buffer }[]> {
    const { index } = this;
    const endOf = (row: number): number => index.offset(row) + index.byteLength(row);
    for (let from = 0, to = 1; from < rows.length; from = to++) {
      const start = index.offset(rows[from] ?? 0);
      while (to < rows.length && endOf(rows[to] ?? 0) - start <= PIECE_BYTES) to++;
      const piece = await this.#read(start, endOf(rows[to - 1] ?? 0) - start);
      yield rows.slice(from, to).map((row) => ({
        row,
        line: piece.subarray(index.offset(row) - start, endOf(row) - start),
      }));
    }
  }

  async #read(offset: number, length: number): Promise<Buffer> {
    return (await this.#handle.read(Buffer.alloc(length), 0, length, offset)).buffer;
  }

  #decode(row: number, line: Buffer): HistoryRecord {
    const record = decodeRecord(line);
    if (record?.id === this.index.id(row)) return record;
    const fix = 'check the disk, and restart the service to read what is left';
    throw new Failure('internal', `the history ${this.#path} has been damaged since it was opened; ${fix}`);
  }

  /** Times never fall, even if the clock does, and each version of a document has a millisecond of its own. */
  #stamped(records: readonly NewRecord[]): HistoryRecord[] {
    const { index } = this;
    let [id, time] = [this.#lastId(), Math.max(this.#lastTime(), this.header.since + 1)];
    return records.map((record) => {
      const latest = 'gap' in record ? undefined : index.latest(record.folder, record.name);
      time = Math.max(time, record.time, latest === undefined ? 0 : index.time(latest) + 1);
      return { ...record, id: ++id, time };
    });
  }

  #take(record: HistoryRecord | undefined, length: number): void {
    const { index } = this;
    const isInOrder = record && (index.length === 0 || record.id > index.id(index.length - 1));
    if (isInOrder) index.add(record, this.size, length);
    else this.damagedFrom ??= this.#lastTime();
    if (isInOrder && 'gap' in record && record.gap === 'damaged' && record.from <= (this.damagedFrom ?? 0)) {
      this.damagedFrom = undefined;
    }
    this.size += length;
  }

  #lastId(): number {
    return Math.max(this.header.lastId, this.index.id(this.index.length - 1));
  }

  #lastTime(): number {
    return Math.max(this.header.since, this.index.time(this.index.length - 1));
  }
}

/** Visits each line with its line break, and gives what follows the last. A line is valid only during its visit. */
async function eachLine(handle: FileHandle, visit: (line: Buffer) => void): Promise<Buffer> {
  let buffer = Buffer.allocUnsafe(PIECE_BYTES);
  for (let filled = 0, position = 0; ; ) {
    if (filled === buffer.length) buffer = Buffer.concat([buffer], filled * 2);
    const { bytesRead } = await handle.read(buffer, filled, Math.min(PIECE_BYTES, buffer.length - filled), position);
    const read = buffer.subarray(0, filled + bytesRead);
    if (bytesRead === 0) return read;
    position += bytesRead;
    let from = 0;
    for (let end = read.indexOf('\n', filled); end >= 0; from = end + 1, end = read.indexOf('\n', from)) {
      visit(read.subarray(from, end + 1));
    }
    filled = read.copy(buffer, 0, from);
  }
}
