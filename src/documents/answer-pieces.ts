import { renderAnswer } from './answer.js';
import { enforcedEnvironment } from './environment.js';
import { DATA_PARAMETER, LOOKUP_OPTIONS, NO_DATA } from './hiera-data.js';
import type { Classification, HieraData } from './types.js';
import { JoinedMap } from './yaml/joined-map.js';
import { renderEntry, renderKey } from './yaml/render.js';
import type { Value } from './yaml/value.js';

/** A group's values are shared between answers once they render to this many bytes. */
const SHARED_FROM_BYTES = 2048;
const PARAMETER_INDENT = '  ';
const CLASS_PARAMETER_INDENT = '    ';
const DATA_INDENT = '    ';

type Values = ReadonlyMap<string, Value>;

/** An answer's YAML, in order. A string is the node's own text, and a Buffer is a view of text that a group shares. */
export type Pieces = readonly (string | Buffer)[];

/** One map of a group, rendered, with the place of each entry. */
interface Block {
  readonly values: Values;
  readonly text: Buffer;
  readonly places: ReadonlyMap<string, { readonly value: Value; readonly start: number; readonly end: number }>;
}

interface SharedText {
  readonly classes: ReadonlyMap<string, Block>;
  readonly parameters: Block;
  readonly data: Block;
}

/** Renders what `renderAnswer` does, but a large group's values only once, however many nodes have them. */
export class AnswerRenderer {
  readonly #shared = new WeakMap<Classification, SharedText | undefined>();

  /** `groups` are the documents that were merged into the classification. */
  render(classification: Classification, groups: readonly Classification[]): Pieces {
    const shared = groups.map((group) => this.#sharedTextOf(group)).filter((text) => text !== undefined);
    if (shared.length === 0) return [renderAnswer(classification)];
    const { classes, parameters, data } = classification;
    const environment = enforcedEnvironment(classification);
    const writer = new PieceWriter();
    writer.write(classes.size === 0 ? '"classes": {}' : '"classes":');
    for (const [name, values] of classes) {
      writer.write(`\n  ${renderKey(name, '  ')}:`);
      writer.writeMap(
        values,
        CLASS_PARAMETER_INDENT,
        shared.flatMap((text) => text.classes.get(name) ?? []),
      );
    }
    writer.write('\n"parameters":');
    if (parameters.size > 0 || !data) {
      writer.writeMap(
        parameters,
        PARAMETER_INDENT,
        shared.map((text) => text.parameters),
      );
    }
    if (data) writeData(writer, data, shared);
    writer.write(environment === undefined ? '\n' : `\n${renderEntry('environment', environment, '')}\n`);
    return writer.pieces;
  }

  #sharedTextOf(group: Classification): SharedText | undefined {
    if (this.#shared.has(group)) return this.#shared.get(group);
    const classes = new Map(
      [...group.classes].map(([name, values]) => [name, blockOf(values, CLASS_PARAMETER_INDENT)]),
    );
    const parameters = blockOf(group.parameters, PARAMETER_INDENT);
    const data = blockOf((group.data ?? NO_DATA).values, DATA_INDENT);
    const bytes = [...classes.values(), parameters, data].reduce((sum, { text }) => sum + text.length, 0);
    const shared = bytes < SHARED_FROM_BYTES ? undefined : { classes, parameters, data };
    this.#shared.set(group, shared);
    return shared;
  }
}

function writeData(writer: PieceWriter, { values, lookupOptions }: HieraData, shared: readonly SharedText[]): void {
  writer.write(`\n${PARAMETER_INDENT}${renderKey(DATA_PARAMETER, PARAMETER_INDENT)}:`);
  const blocks = shared.map((text) => text.data);
  if (values.size > 0) writer.writeMap(values, DATA_INDENT, blocks);
  if (lookupOptions.size > 0) writer.write(lineOf(LOOKUP_OPTIONS, lookupOptions, DATA_INDENT));
}

function lineOf(name: string, value: Value, indent: string): string {
  return `\n${indent}${renderEntry(name, value, indent)}`;
}

function blockOf(values: Values, indent: string): Block {
  const places = new Map<string, { value: Value; start: number; end: number }>();
  let text = '';
  let start = 0;
  for (const [name, value] of values) {
    const line = lineOf(name, value, indent);
    const end = start + Buffer.byteLength(line);
    places.set(name, { value, start, end });
    text += line;
    start = end;
  }
  return { values, text: Buffer.from(text), places };
}

class PieceWriter {
  readonly pieces: (string | Buffer)[] = [];
  /** Neighbouring entries of one block, which will become one piece. */
  #run: { readonly block: Block; readonly start: number; end: number } | undefined;

  write(text: string): void {
    this.#endRun();
    const last = this.pieces.at(-1);
    if (typeof last === 'string') this.pieces[this.pieces.length - 1] = last + text;
    else this.pieces.push(text);
  }

  writeMap(values: Values, indent: string, blocks: readonly Block[]): void {
    if (values.size === 0) this.write(' {}');
    for (const part of values instanceof JoinedMap ? values.parts : [values]) this.#writeEntries(part, indent, blocks);
  }

  #writeEntries(values: Values, indent: string, blocks: readonly Block[]): void {
    const whole = values.size > 0 && blocks.find((block) => block.values === values);
    if (whole) {
      this.#endRun();
      this.pieces.push(whole.text);
      return;
    }
    for (const [name, value] of values) {
      if (!this.#share(name, value, blocks)) this.write(lineOf(name, value, indent));
    }
  }

  #share(name: string, value: Value, blocks: readonly Block[]): boolean {
    for (const block of blocks) {
      const place = block.places.get(name);
      if (!place || !Object.is(place.value, value)) continue;
      if (this.#run?.block === block && this.#run.end === place.start) {
        this.#run.end = place.end;
      } else {
        this.#endRun();
        this.#run = { block, start: place.start, end: place.end };
      }
      return true;
    }
    return false;
  }

  #endRun(): void {
    if (this.#run) this.pieces.push(this.#run.block.text.subarray(this.#run.start, this.#run.end));
    this.#run = undefined;
  }
}
