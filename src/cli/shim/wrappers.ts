import { packagePath } from '../../base/files/package-path.js';
import { shellWord } from '../../base/text/shell-word.js';

/** Found in every executable that is installed, the C shim's help included. */
export const MARK = '`puppet-enc install-shim`';

const HEADING = `#!/bin/sh
# Written by ${MARK} or by setup. Run the same command again to change it, and after moving puppet-enc.`;

/** The files that run `puppet-enc`. */
export interface Launcher {
  readonly node: string;
  readonly bin: string;
}

export function ownLauncher(): Launcher {
  return { node: process.execPath, bin: packagePath('dist/bin.js') };
}

/** Takes the C shim's arguments, and runs `classify`. */
export function classifyWrapper(launcher: Launcher): string {
  return `${preamble(launcher)}
# puppetserver appends the certname, which a node chose: a -- before it keeps it from being read as a flag.
left=$#
previous=
for argument do
  shift
  left=$((left - 1))
  if [ "$left" -eq 0 ] && [ "$previous" != -- ]; then set -- "$@" --; fi
  set -- "$@" "$argument"
  previous=$argument
done
exec "$node" ${shellWord(launcher.bin)} classify "$@"
`;
}

/** puppetserver's `autosign` takes a bare path, so the flags are written into a script. This one needs no Node. */
export function nativeAutosignWrapper(shim: string, flags: readonly string[]): string {
  return `${HEADING}
exec ${[shim, '--autosign', ...flags].map(shellWord).join(' ')} -- "$@"
`;
}

/** The same, for where there is no C shim. */
export function autosignWrapper(launcher: Launcher, flags: readonly string[]): string {
  return `${preamble(launcher)}
exec "$node" ${[launcher.bin, 'autosign', ...flags].map(shellWord).join(' ')} -- "$@"
`;
}

function preamble({ node }: Launcher): string {
  return `${HEADING}
node=${shellWord(node)}
[ -x "$node" ] || node=node`;
}
