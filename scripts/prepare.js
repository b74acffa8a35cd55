// npm's `prepare`: builds, also in the bare clone that `npm install --global git+URL` makes.
// npm hands --global on to the install that should fill that clone. The clone then gets no packages,
// and a link to it, soon to dangle, takes the place of the installed package. This script fixes both.
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { env } = process;
const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
const isNpmsClone = /[\\/]_cacache[\\/]tmp[\\/]git-clone[^\\/]*$/.test(process.cwd());

if (isGlobal && !existsSync('node_modules/esbuild')) {
  const flags = [
    '--global=false',
    '--location=project',
    '--prefix=.',
    '--include=dev',
    '--ignore-scripts',
    '--no-audit',
  ];
  execFileSync(process.execPath, [env.npm_execpath, 'ci', ...flags], { stdio: ['ignore', 2, 2] });
}

await import('./build.js');

// The inner install, which sets _PACOTE_NO_PREPARE_, still needs its link. The outer one runs this script after it.
if (isGlobal && isNpmsClone && env._PACOTE_NO_PREPARE_ === undefined) {
  const installed = join(env.npm_config_global_prefix, 'lib/node_modules', env.npm_package_name);
  if (lstatSync(installed, { throwIfNoEntry: false })?.isSymbolicLink() && realpathSync(installed) === process.cwd()) {
    unlinkSync(installed);
    mkdirSync(installed);
  }
}
