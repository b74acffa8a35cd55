import { readFileSync } from 'node:fs';
import { codeOf, Failure, messageOf } from '../failure.js';
import { token } from '../settings/kinds.js';
import { decodeText } from '../text/decode.js';

/** The text of a file that a setting names. A failure names the setting. */
export function readSettingFile(setting: string, path: string): string {
  try {
    return decodeText(readFileSync(path)).text;
  } catch (error) {
    const cause = codeOf(error) ?? messageOf(error);
    throw new Failure('usage', `${setting}: cannot read ${path} (${cause}); give a file that this user may read`);
  }
}

export function readTokenFile(setting: string, path: string): string {
  const content = readSettingFile(setting, path).trim();
  try {
    return token(content);
  } catch (error) {
    throw new Failure('usage', `${setting}: ${path} holds no usable token: ${messageOf(error)}`);
  }
}
