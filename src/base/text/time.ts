import { quoted } from './one-line.js';

const TIME =
  /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/;

/** An ISO 8601 date or time, in milliseconds. With no zone it is local time, and a date alone is its midnight. */
export function parseTime(given: string): number {
  const [, year, month, day, hour = '00', minute = '00', second = '00', fraction = '', zone = ''] =
    TIME.exec(given.trim().toUpperCase()) ?? [];
  const plain = `${year}-${month}-${day}T${hour}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}`;
  const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : zone && 'Z';
  const time = Date.parse(plain + offset);
  // Date.parse takes 30 February for a day in March.
  if (!Number.isNaN(time) && new Date(`${plain}Z`).toJSON()?.startsWith(plain)) return time;
  throw new Error(`${quoted(given)} is not an ISO 8601 time; write one such as 2026-03-01T22:30:00Z`);
}

/** In UTC and to the millisecond, so that `parseTime` gives back the same time. */
export function formatTime(time: number): string {
  return new Date(time).toISOString();
}
