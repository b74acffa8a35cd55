import type { Event } from 'js-yaml';

const TAG = String.raw`!<[^\s>"'\\]*>|![\w!/:.%-]*`;
const ANCHOR = String.raw`&[\w-]+`;
const PAIR = new RegExp(
  String.raw`^([ \t]*(?:[-?:][ \t]+)*)(?:(${TAG})[ \t]+(${ANCHOR})|(${ANCHOR})[ \t]+(${TAG}))(?=[ \t])`,
  'gm',
);

type Ranges = Record<'tagStart' | 'tagEnd' | 'anchorStart' | 'anchorEnd', number>;

/**
 * When the first key of a map has both a tag and an anchor, js-yaml gives the first of them to the map, and then
 * misjudges the map's indentation. So the parser is shown one anchor of the same length as the pair, and the events are
 * then pointed at the real two. Values are read from the real source, so a match inside one does no harm.
 */
export function parseWithKeyProperties(source: string, parse: (source: string) => Event[]): Event[] {
  if (!source.includes('&') || !source.includes('!')) return parse(source);
  const pairs = new Map<number, Ranges>();
  const masked = source.replace(PAIR, (whole: string, lead: string, ...rest) => {
    const [firstTag, lastAnchor, firstAnchor, lastTag, at] = rest;
    const [start, end] = [at + lead.length, at + whole.length];
    const tagStart = firstTag ? start : end - lastTag.length;
    const anchorAt = firstTag ? end - lastAnchor.length : start;
    pairs.set(start + 1, {
      tagStart,
      tagEnd: tagStart + (firstTag ?? lastTag).length,
      anchorStart: anchorAt + 1,
      anchorEnd: anchorAt + (firstAnchor ?? lastAnchor).length,
    });
    return lead + '&'.padEnd(end - start, 'x');
  });
  return parse(masked).map((event) => ('tagStart' in event ? { ...event, ...pairs.get(event.anchorStart) } : event));
}
