import { readFileSync } from 'node:fs';
import { packagePath } from './files/package-path.js';

export function packageVersion(): string {
  const manifest: { version: string } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  return manifest.version;
}
