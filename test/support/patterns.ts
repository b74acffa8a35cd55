/**
 * A pattern for a list with exactly these items. Under `t.match` and `t.has`, a plain list matches any longer one that
 * starts the same way, so `[]` matches every list.
 */
export const listOf = (...items) => ({ ...items, length: items.length });
