import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';

/** The built package with no prebuilt shim, whatever the checkout has. `install` runs its install-shim. */
export function copyPackage(t, name = 'package') {
  const root = join(scratch(t), name);
  for (const part of ['package.json', 'dist', 'enc-shim']) {
    cpSync(join(ROOT, part), join(root, part), { recursive: true, filter: (path) => !path.endsWith('enc-shim/build') });
  }
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  const install = (args, options) =>
    run(process.execPath, [join(root, 'dist/bin.js'), 'install-shim', ...args], options);
  return { root, install };
}
