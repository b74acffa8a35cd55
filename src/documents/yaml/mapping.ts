import { quoted } from '../../base/text/one-line.js';
import { Refusal, type Remark, type YamlEntry, type YamlNode } from './node.js';
import type { Scalar, Value } from './value.js';

type Warn = (remark: Remark, at: number) => void;

/** Builds one map by Psych's rules: the last of two equal keys wins and keeps the place of the first. */
export class MappingBuilder {
  readonly #entries = new Map<Scalar, YamlEntry>();
  readonly #value = new Map<Scalar, Value>();
  #merged: Set<Scalar> | undefined;

  constructor(private readonly warn: Warn) {}

  set(key: YamlNode, node: YamlNode): void {
    const name = key.value;
    if (typeof name === 'object' && name !== null) {
      const fix = 'use text as the key; if this is a template such as {{ name }}, it was not filled in';
      throw new Refusal({ message: 'a list or a map is used as a key', mend: fix }, key.at);
    }
    if (this.#entries.has(name) && !this.#merged?.delete(name)) {
      const message = `the key ${quoted(`${name}`)} appears twice, and only the last one counts`;
      this.warn({ message, mend: 'remove one of them, or join their contents' }, key.at);
    }
    this.#put(name, { key, node });
  }

  /** Handles `<<`. Psych takes a list of maps only when it is written in place, and there the first map wins. */
  merge(key: YamlNode, node: YamlNode, isAlias: boolean): void {
    const sources = node.items && !isAlias ? node.items.toReversed() : [node];
    if (!sources.every((source) => source.entries)) {
      const fix = 'give it a map, an alias of a map, or a list of those written in place';
      this.warn({ message: 'Puppet cannot merge this, and keeps "<<" as an ordinary key', mend: fix }, key.at);
      this.#put('<<', { key, node });
      return;
    }
    this.#merged ??= new Set();
    for (const source of sources) {
      for (const [name, entry] of source.entries ?? []) {
        if (this.#entries.has(name) && !this.#merged.has(name)) {
          const message = `in Puppet this merge overrides the key ${quoted(`${name}`)} written above it`;
          this.warn({ message, mend: 'put "<<" first in its map' }, key.at);
        }
        this.#merged.add(name);
        this.#put(name, entry);
      }
    }
  }

  finish(at: number): YamlNode {
    return { value: this.#value, at, entries: this.#entries };
  }

  #put(name: Scalar, entry: YamlEntry): void {
    this.#entries.set(name, entry);
    this.#value.set(name, entry.node.value);
  }
}

/** The map that a list tagged `!!omap` stands for. */
export function orderedMap(items: readonly YamlNode[], at: number, warn: Warn): YamlNode {
  const mapping = new MappingBuilder(warn);
  for (const item of items) {
    const [entry, extra] = item.entries?.values() ?? [];
    if (!entry || extra)
      throw new Refusal({ message: 'an !!omap item is not one pair', mend: 'write a plain map' }, item.at);
    mapping.set(entry.key, entry.node);
  }
  return mapping.finish(at);
}
