import { quoted } from '../../base/text/one-line.js';
import type { Remark } from './node.js';
import { renderFloat } from './render.js';
import type { Scalar } from './value.js';

export interface Meaning {
  readonly value: Scalar;
  readonly surprise?: Remark;
}

const FLOAT = /^[-+]?(?:\d[\d_,]*\.\d*|\.\d+)(?:[eE][-+]\d+)?$/;
const INTEGER = /^[-+]?(?:0b[01_,]+|0[0-7_,]+|0x[\da-fA-F_,]+|0|[1-9][\d_,]*)$/;
const BASE_60 = /^[-+]?\d[\d_]*(?::[0-5]?\d){1,2}(\.[\d_]*)?$/;
const EVIDENT_INTEGER = /^(?:0|-?[1-9]\d*|-?[1-9]\d{0,2}(?:_\d{3})+|-?0[xb][\da-fA-F_]+)$/;

const SYMBOL: Remark = {
  message: 'Puppet drops the leading colon, which marks a Ruby symbol',
  mend: 'put the value in quotes to keep the colon, or remove the colon',
};

/**
 * What Ruby's Psych makes of unquoted text. Where Puppet would crash on the result (dates, `0x_`) or mangle it
 * (`::1`), the text stays as written.
 */
export function readPlainScalar(text: string, isKey: boolean): Meaning {
  if (text.includes('\n')) return { value: text };
  if (/^[-+.\d]/.test(text)) return readNumber(text);
  if (/^:[^:]/.test(text)) {
    const value = /^:(["']):?(.*)\1/s.exec(text)?.[2] ?? text.slice(1);
    return isKey ? { value } : { value, surprise: SYMBOL };
  }
  if (text.length > 5) return { value: text };
  if (/^(?:|~|null)$/i.test(text)) return { value: null };
  if (!/^(?:yes|true|on|no|false|off)$/iu.test(text)) return { value: text };
  const value = /^(?:y|t|on)/i.test(text);
  return isKey && text !== `${value}` ? surprising(text, value, `the boolean ${value}`) : { value };
}

function readNumber(text: string): Meaning {
  if (INTEGER.test(text)) return readInteger(text);
  if (FLOAT.test(text)) {
    const value = Number(text.replace(/[,_]/g, ''));
    const shown = renderFloat(value);
    const evident = shown === text || (!text.includes(',') && /e/i.test(text)) || shown === text.replace('.', '0.');
    return evident || isSmallDecimal(text, value) ? { value } : surprising(text, value, `the number ${shown}`);
  }
  const base60 = BASE_60.exec(text);
  if (base60) {
    // Psych weighs the first part as hours even when there are only two, and gives the sign to that part alone.
    const [hours = '', minutes = '', seconds = '0'] = text
      .split(':')
      .map((part) => part.split(/__|\._/)[0]?.replaceAll('_', ''));
    const value =
      base60[1] === undefined
        ? BigInt(hours) * 3600n + BigInt(minutes) * 60n + BigInt(seconds)
        : Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
    return surprising(text, value, `the base-60 number ${value}`);
  }
  if (/^[-+]?\.inf$/i.test(text)) return { value: text.startsWith('-') ? -Infinity : Infinity };
  return { value: /^\.nan$/i.test(text) ? Number.NaN : text };
}

/** JavaScript prints 0.0000001 with an exponent, though nothing of it was lost. */
function isSmallDecimal(text: string, value: number): boolean {
  return /^-?0\.\d{0,98}[1-9]$/.test(text) && value.toFixed(text.length - text.indexOf('.') - 1) === text;
}

function readInteger(text: string): Meaning {
  const digits = text.replace(/[-+,_]/g, '');
  if (digits === '0x' || digits === '0b') return { value: text };
  if (!digits.startsWith('0') && /[,_](?!\d)/.test(text)) {
    const message = `some versions of Puppet read ${quoted(text)} as a number, and it is served as text`;
    return { value: text, surprise: { message, mend: `write ${quoted(text)} with its quotes` } };
  }
  const octal = /^0\d/.test(digits);
  const size = BigInt(octal ? `0o${digits}` : digits);
  const value = text.startsWith('-') ? -size : size;
  if (EVIDENT_INTEGER.test(text)) return { value };
  return surprising(text, value, `the number ${value}${octal ? ', taking it for octal' : ''}`);
}

function surprising(text: string, value: Scalar, reading: string): Meaning {
  const short = text.length <= 80;
  const message = short ? `Puppet reads ${text} as ${reading}` : 'Puppet reads this long value as a number';
  return { value, surprise: { message, mend: short ? `write "${text}" to keep it as text` : 'put it in quotes' } };
}

/** A remark about a surprising value, in words that do not repeat the value. Nothing for any other remark. */
export function withoutValue({ message }: Remark): Remark | undefined {
  if (!/^(?:Puppet reads|some versions of Puppet read) .* as (?:a|the) (?:base-60 )?(?:number|boolean)/.test(message))
    return undefined;
  return {
    message: 'Puppet may read the value as a number or a boolean, not as it is written',
    mend: 'put it in quotes to keep it as text',
  };
}
