/** As in a lookup, the lower-case spelling beats any other. */
export function byLowerName<Named extends { readonly name: string }>(items: readonly Named[]): Map<string, Named> {
  const found = new Map<string, Named>();
  for (const item of items) {
    const name = item.name.toLowerCase();
    if (name === item.name || !found.has(name)) found.set(name, item);
  }
  return found;
}
