/** A document as it is, or would be, stored. The bytes are what counts; the text is for showing and editing. */
export interface Content {
  readonly text: string;
  readonly bytes: Uint8Array<ArrayBuffer>;
}

const LINE_ENDING = /\r\n?|\n/g;
const BYTE_ORDER_MARK = '\ufeff';

/** From the service's reply, which leaves out `base64` when the bytes are just the text in UTF-8. */
export function contentOf({ text, base64 }: { text: string; base64?: string | undefined }): Content {
  return { text, bytes: base64 === undefined ? utf8(text) : Uint8Array.from(atob(base64), (one) => one.charCodeAt(0)) };
}

/** No document equals only no document. */
export function sameContent(one: Content | undefined, other: Content | undefined): boolean {
  return one && other ? sameBytes(one.bytes, other.bytes) : one === other;
}

/** The text as a browser's text area holds it, whatever it is given. */
export function editableText(content: Content | undefined): string {
  return content?.text.replace(LINE_ENDING, '\n') ?? '';
}

/** What to store for an edit: the original's own bytes if nothing was changed, or else its line endings and mark. */
export function applyEdit(original: Content | undefined, edited: string): Content {
  if (original && edited === editableText(original)) return original;
  const [ending = '\n'] = lineEndingsOf(original?.text ?? '');
  const text = edited.replaceAll('\n', ending);
  const isMarked = original && sameBytes(original.bytes, utf8(BYTE_ORDER_MARK + original.text));
  return { text, bytes: utf8(isMarked ? BYTE_ORDER_MARK + text : text) };
}

/** What `applyEdit` cannot keep, as sentences to show before anything is saved. */
export function conversionsOf({ text, bytes }: Content): string[] {
  const isUtf8 = [text, BYTE_ORDER_MARK + text].some((written) => sameBytes(bytes, utf8(written)));
  const [ending, other] = lineEndingsOf(text);
  const name = { '\r\n': 'CRLF', '\r': 'CR' }[ending ?? ''] ?? 'LF';
  return [
    ...(isUtf8 ? [] : ['The stored document is not plain UTF-8. Your edit will be saved as UTF-8.']),
    ...(other ? [`The stored document mixes line endings. Your edit will end every line with ${name}.`] : []),
  ];
}

/** The most used first. */
function lineEndingsOf(text: string): string[] {
  const counts = new Map<string, number>();
  for (const [ending] of text.matchAll(LINE_ENDING)) counts.set(ending, (counts.get(ending) ?? 0) + 1);
  return [...counts].sort(([, one], [, other]) => other - one).map(([ending]) => ending);
}

function utf8(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(text);
}

function sameBytes(one: Uint8Array, other: Uint8Array): boolean {
  return one.length === other.length && one.every((byte, at) => byte === other[at]);
}
