const SHOWN = 5;

/** "a, b, c, d, e and 7 more". */
export function listed(items: readonly string[]): string {
  const words = items.length > SHOWN ? [...items.slice(0, SHOWN), `${items.length - SHOWN} more`] : items;
  return words.length > 1 ? `${words.slice(0, -1).join(', ')} and ${words.at(-1)}` : words.join('');
}
