import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { launch, mustRun, ROOT, run } from '../support/processes.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { request } from '../support/service.js';
import { until } from '../support/wait.js';

t.test('in a copy of the checkout', async (t) => {
  const copy = scratch(t);
  for (const path of ['src', 'scripts', 'examples/site', 'package.json', 'tsconfig.json'])
    cpSync(join(ROOT, path), join(copy, path), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  // The packages are shared with the real checkout, so nothing may install them again.
  writeFiles(copy, { 'scripts/prepare-checkout': '#!/bin/sh\nexec node scripts/build.js\n' });
  writeFiles(copy, { 'dist/old/gone.js': '', 'dist/cli/gone.js': '' });
  const started = launch(join(copy, 'scripts/start'), ['--listen', '127.0.0.1:0']);
  t.teardown(() => started.stop());
  const [, url, path] = await until('it suggests a request', () => /curl (http:\S+?)(\/v1\S+)/.exec(started.stderr));

  await t.test('`npm start` suggests a request to the address that it listens on', async (t) => {
    t.match(await request(url, path), { status: 200, text: /"worker_processes": 4/ });
    t.equal(await started.stop(), 0);
  });

  await t.test('the build clears stale files from dist', async (t) => {
    const found = ['dist/old', 'dist/cli/gone.js', 'dist/bin.js'].map((file) => existsSync(join(copy, file)));
    t.strictSame(found, [false, false, true]);
  });
});

t.test('lint fails on an import that points up, and on I/O in documents', async (t) => {
  const files = {
    'src/store/mirror/up.ts': "export { a } from '../../classifier/a.js';\n",
    'src/base/up.ts': "export type { A } from '../documents/a.js';\n",
    'src/server/up.ts': "export const a = await import('../cli/a.js');\n",
    'src/documents/file.ts': "export { readFile } from 'node:fs/promises';\n",
    'src/documents/helper.ts': "export { a } from '../base/files/a.js';\n",
    'src/documents/network.ts': "export const a = fetch('');\n",
  };
  const allowed = {
    'src/store/down.ts': "export { a } from '../documents/a.js';\n",
    'src/documents/yaml/down.ts': "export { a } from '../../base/text/a.js';\nexport { b } from './b.js';\n",
  };
  const { vcs: _, ...settings } = JSON.parse(readFileSync(join(ROOT, 'biome.json'), 'utf8'));
  const cwd = scratch(t, { ...files, ...allowed, 'biome.json': JSON.stringify(settings) });
  const biome = join(ROOT, 'node_modules/.bin/biome');
  const { stdout } = await run(biome, ['lint', '--reporter=github', 'src'], { cwd });
  const refused = [...stdout.matchAll(/^::error title=lint\/style\/noRestricted\w+,file=(?:.*?\/)?(src\/[^,]+)/gm)];
  t.strictSame(refused.map(([, file]) => file).sort(), Object.keys(files).sort());
  await mustRun(biome, ['lint', ...Object.keys(allowed)], { cwd });
});
