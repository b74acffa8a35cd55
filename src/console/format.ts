import { oneLine } from '../base/text/one-line.js';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

export function number(count: number): string {
  return count.toLocaleString('en');
}

/** "1 host", "12,000 hosts". */
export function amount(count: number, noun: string, plural = `${noun}s`): string {
  return `${number(count)} ${count === 1 ? noun : plural}`;
}

export function duration(seconds: number): string {
  const [unit, size] = UNITS.find(([, length]) => seconds >= 2 * length) ?? ['second', 1];
  return amount(Math.floor(seconds / size), unit);
}

export function ago(seconds: number): string {
  return seconds < 2 ? 'just now' : `${duration(seconds)} ago`;
}

/** In the browser's time zone, which is named, since logs and colleagues may use another. */
export function moment(time: string): string {
  const clock = { hour: '2-digit', minute: '2-digit', second: '2-digit', timeZoneName: 'short' } as const;
  return new Date(time).toLocaleString('en-GB', { day: 'numeric', month: 'short', year: 'numeric', ...clock });
}

/** One of the service's messages as a sentence. A name or a flag at its start keeps its letter case. */
export function sentence(message: string): string {
  const opening = /^(?:the|a|an|it|no|not|this|there|some|only|in|another|nodes)\b(?= )/;
  return `${oneLine(message).replace(opening, (word) => word.charAt(0).toUpperCase() + word.slice(1))}.`;
}
