/**
 * Escapes control characters, so that users' text cannot start a log line, drive a terminal or reverse what it shows.
 * Compact JSON keeps its meaning, since the escapes are JSON's own.
 */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\p{Bidi_Control}]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Users' text inside a message: quoted, on one line, and cut when long. */
export function quoted(text: string, limit = 80): string {
  return oneLine(JSON.stringify(text.length > limit ? `${text.slice(0, limit)}…` : text));
}
