import { oneLine } from '../../base/text/one-line.js';
import type { Finding } from '../types.js';
import { nameCharacter } from './look-alikes.js';
import type { Path, Remark, YamlNode } from './node.js';

const MAX_FINDINGS = 100;
const MAX_STEP_LENGTH = 60;

const NOT_FINITE: Remark = {
  message: 'the number is infinite or not a number, which Puppet cannot put in JSON',
  mend: 'use a finite number, or put the value in quotes',
};

/** Judges one text value. */
export type TextCheck = (text: string) => Remark | undefined;

/** Gathers the findings about one document. No message may show a value: values can be secrets. */
export class Report {
  readonly errors: Finding[] = [];
  readonly warnings: Finding[] = [];
  #source = '';
  #lineStarts: number[] | undefined;
  #checked: Set<YamlNode> | undefined;
  #suspects: Map<number | undefined, { remark: Remark; at: number }> | undefined;

  /** The text that offsets refer to. */
  get source(): string {
    return this.#source;
  }

  set source(text: string) {
    this.#source = text;
    this.#lineStarts = undefined;
  }

  error(remark: Remark, at?: number, path?: Path): void {
    const suspect = this.#suspects?.get(at);
    if (!suspect || suspect.remark.mend === remark.mend) {
      this.#add(this.errors, remark, at, path);
      return;
    }
    const message = `${suspect.remark.message}, and ${remark.message}`;
    this.#add(
      this.errors,
      { message, mend: `${suspect.remark.mend}; if that is not enough, ${remark.mend}` },
      suspect.at,
      path,
    );
  }

  /** Notes a misleading character in the scalar at `scalarAt`, which any error about that scalar will then name. */
  suspect(scalarAt: number, remark: Remark, at: number): void {
    this.#suspects ??= new Map();
    this.#suspects.set(scalarAt, { remark, at });
  }

  warn(remark: Remark, at?: number, path?: Path): void {
    this.#add(this.warnings, remark, at, path);
  }

  /** Reports the surprising and unusable scalars in a node whose value is to be used, each once. */
  checkScalars(node: YamlNode, path: Path, checkText?: TextCheck): void {
    const infinite = typeof node.value === 'number' && !Number.isFinite(node.value);
    const surprise = node.surprise ?? (typeof node.value === 'string' ? checkText?.(node.value) : undefined);
    if (infinite || surprise) {
      this.#checked ??= new Set();
      if (this.#checked.has(node)) return;
      this.#checked.add(node);
      if (infinite) this.error(NOT_FINITE, node.at, path);
      else if (surprise) this.warn(surprise, node.at, path);
    }
    node.items?.forEach((item, index) => {
      this.checkScalars(item, [...path, `${index}`], checkText);
    });
    node.entries?.forEach((entry) => {
      const below = [...path, entry.key.text ?? ''];
      this.checkScalars(entry.key, below);
      this.checkScalars(entry.node, below, checkText);
    });
  }

  /** Names the character at an offset, with its column, since it cannot be found by looking. */
  blameCharacter(at: number): Remark {
    const { message = 'a character that YAML forbids', mend = 'delete it' } = nameCharacter(this.source, at) ?? {};
    const line = this.lineAt(at);
    return { message: `column ${at - (this.#lineStarts?.[line - 1] ?? 0) + 1} has ${message}`, mend };
  }

  /** The line, counted from 1, that holds an offset. */
  lineAt(offset: number): number {
    this.#lineStarts ??= [0, ...Array.from(this.source.matchAll(/\n(?!$)/g), ({ index }) => index + 1)];
    let [low, high] = [0, this.#lineStarts.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#lineStarts[middle] ?? 0) <= offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #add(findings: Finding[], remark: Remark, at?: number, path?: Path): void {
    if (findings.length > MAX_FINDINGS) return;
    if (findings.length === MAX_FINDINGS) {
      findings.push({ message: `only the first ${MAX_FINDINGS} are shown`, mend: 'fix those and check again' });
      return;
    }
    findings.push({
      ...remark,
      ...(at !== undefined && { line: this.lineAt(at) }),
      ...(path?.length && { path: describePath(path) }),
    });
  }
}

/** A path as findings show it, such as `classes.ntp.servers`. */
export function describePath(path: Path): string {
  const cut = (step: string): string => (step.length > MAX_STEP_LENGTH ? `${step.slice(0, MAX_STEP_LENGTH)}…` : step);
  return oneLine(path.map(cut).join('.'));
}
