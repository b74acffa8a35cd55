import t from 'tap';
import { BIN } from '../../support/processes.js';
import { keepsTheAutosignContract } from './autosign-contract.js';
import { copyPackage } from './package-copy.js';
import { confValue } from './shims.js';

const { install } = copyPackage(t);

await keepsTheAutosignContract(t, [process.execPath, BIN, 'autosign'], async (flags, cwd) => {
  const { stdout } = await install(['.', ...flags], { cwd, env: { CC: 'false' } });
  return confValue(stdout, 'autosign');
});
