/** Several maps with no key in common, read as one without copying them. */
export class JoinedMap<Key, Item> implements ReadonlyMap<Key, Item> {
  readonly parts: readonly ReadonlyMap<Key, Item>[];

  constructor(parts: readonly ReadonlyMap<Key, Item>[]) {
    this.parts = parts;
  }

  get size(): number {
    return this.parts.reduce((sum, { size }) => sum + size, 0);
  }

  has(key: Key): boolean {
    return this.parts.some((part) => part.has(key));
  }

  get(key: Key): Item | undefined {
    return this.parts.find((part) => part.has(key))?.get(key);
  }

  forEach(visit: (item: Item, key: Key, map: ReadonlyMap<Key, Item>) => void): void {
    for (const [key, item] of this) visit(item, key, this);
  }

  *entries(): MapIterator<[Key, Item]> {
    for (const part of this.parts) yield* part;
  }

  *keys(): MapIterator<Key> {
    for (const part of this.parts) yield* part.keys();
  }

  *values(): MapIterator<Item> {
    for (const part of this.parts) yield* part.values();
  }

  [Symbol.iterator](): MapIterator<[Key, Item]> {
    return this.entries();
  }
}
