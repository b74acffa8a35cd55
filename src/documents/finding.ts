import { oneLine } from '../base/text/one-line.js';
import type { Finding } from './types.js';

/** One line, such as `puppet-enc/host/web1 line 2: classes.base: <message>; <fix>`. */
export function describeFinding(location: string, { line, path, message, mend }: Finding): string {
  return oneLine(
    `${location}${line === undefined ? '' : ` line ${line}`}: ${path ? `${path}: ` : ''}${message}; ${mend}`,
  );
}
