/**
 * Beginnings of keys under which every spelling of a lower-case name with a capital lies, and little else: the name up
 * to each letter, with that letter as a capital. A beginning in `crowded` is split further in the same way.
 */
export function beginningsOfSpellings(name: string, crowded: ReadonlySet<string>): string[] {
  const beginnings: string[] = [];
  const visit = (beginning: string): void => {
    const isLowerCase = name.startsWith(beginning);
    const next = name[beginning.length];
    if (!isLowerCase && (next === undefined || !crowded.has(beginning))) beginnings.push(beginning);
    else if (next !== undefined) for (const letter of new Set([next.toUpperCase(), next])) visit(beginning + letter);
  };
  visit('');
  return beginnings;
}
