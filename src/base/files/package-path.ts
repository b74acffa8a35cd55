import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** The path of a file that ships in this package, such as `enc-shim/main.c`. It is the same from `src` and from `dist`. */
export function packagePath(file: string): string {
  return join(dirname(createRequire(import.meta.url).resolve('puppet-enc/package.json')), file);
}
