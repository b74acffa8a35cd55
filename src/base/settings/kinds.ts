import { quoted } from '../text/one-line.js';
import type { Setting } from './setting.js';

/** Checks one given text. Throws an error that says what to give instead. */
export type Parser<T> = (text: string) => T;

export function optional<T>(value: string, help: string, parse: Parser<T>): Setting<T | undefined> {
  return { value, help, read: (given) => given.map(parse).at(-1) };
}

export function withDefault<T>(value: string, help: string, parse: Parser<T>, fallback: string): Setting<T> {
  return { value, help, shownDefault: fallback, read: (given) => parse(given.at(-1) ?? fallback) };
}

export function repeated<T>(value: string, help: string, parse: Parser<T>, fallback?: string): Setting<T[]> {
  const defaults = fallback === undefined ? [] : [fallback];
  return {
    value,
    help,
    shownDefault: fallback,
    repeatable: true,
    read: (given) => (given.length > 0 ? given : defaults).map(parse),
  };
}

export function choice<const Word extends string>(help: string, words: readonly [Word, ...Word[]]): Setting<Word> {
  return withDefault(words.join('|'), help, oneOf(words), words[0]);
}

export function toggle(help: string): Setting<boolean> {
  return { help, read: (given) => given.map(boolean).at(-1) ?? false };
}

/** A setting with no variable, because a value left in the environment would change what a command acts on. */
export function flagOnly<T>(setting: Setting<T>): Setting<T> {
  return { ...setting, only: 'flag' };
}

/** A switch with no variable, for a choice that no leftover environment should make. */
export function confirmation(help: string): Setting<boolean> {
  return flagOnly(toggle(help));
}

export function secret(help: string): Setting<string | undefined> {
  return { value: 'TOKEN', help, only: 'variable', read: (given) => given.map(token).at(-1) };
}

export function text(given: string): string {
  if (given === '') throw new Error('the value is empty; give one, or leave the setting out');
  return given;
}

/** The error never repeats the value. */
export function token(given: string): string {
  if (/^[\x21-\x7e]+$/.test(given)) return given;
  throw new Error('a token is one word of printable ASCII; remove any spaces, line breaks or other characters');
}

export function oneOf<const Word extends string>(words: readonly Word[]): Parser<Word> {
  return (given) => {
    const word = words.find((candidate) => candidate === given.toLowerCase());
    if (word === undefined) throw new Error(`${quoted(given)} is not a choice; use ${words.join(' or ')}`);
    return word;
  };
}

export function boolean(given: string): boolean {
  if (/^(1|t|true|yes|on)$/i.test(given)) return true;
  if (/^(0|f|false|no|off)$/i.test(given)) return false;
  throw new Error(`${quoted(given)} is not a switch's value; use true or false`);
}

export function wholeNumber(least: number, most: number): Parser<number> {
  return (given) => {
    if (/^\d+$/.test(given) && Number(given) >= least && Number(given) <= most) return Number(given);
    throw new Error(`${quoted(given)} is out of range; use a whole number from ${least} to ${most}`);
  };
}

const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** In milliseconds. A bare number counts seconds. */
export function duration(given: string): number {
  const [, amount, unit = 's'] = /^(\d{1,9}(?:\.\d+)?)(ms|s|m|h|d)?$/.exec(given.toLowerCase()) ?? [];
  if (amount === undefined) throw new Error(`${quoted(given)} is not a duration; use seconds, or 30s, 15m, 24h or 7d`);
  return Math.round(Number(amount) * (MILLISECONDS[unit] ?? 1));
}

/** In bytes. The units count in thousands, or with an `i` in 1024s. */
export function byteSize(given: string): number {
  const [, amount, unit, binary] = /^(\d{1,12}(?:\.\d+)?) ?(?:([kmg])(i)?)?b?$/.exec(given.toLowerCase()) ?? [];
  if (amount === undefined) throw new Error(`${quoted(given)} is not a size; use bytes, or 500KB, 100MB or 2GB`);
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** (unit ? 'kmg'.indexOf(unit) + 1 : 0));
}
