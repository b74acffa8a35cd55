// Compiles src to dist, and bundles the console into dist/console. Types are checked apart, by `npm run typecheck`.
import { chmodSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));

const YAML_PARSER = 'src/documents/yaml/js-yaml.ts';
const sources = readdirSync(join(root, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.ts') && !file.startsWith('console/'))
  .map((file) => join('src', file));

const forNode = {
  absWorkingDir: root,
  outbase: 'src',
  outdir: 'dist',
  format: 'esm',
  platform: 'node',
  target: 'node20',
  metafile: true,
  logLevel: 'warning',
};
const service = build({ ...forNode, entryPoints: sources.filter((file) => file !== YAML_PARSER) });
// That file says why it is built apart.
const parser = build({
  ...forNode,
  entryPoints: [YAML_PARSER],
  bundle: true,
  supported: { 'object-rest-spread': false },
});

// Preact is bundled, so its licence travels with it.
const licence = readFileSync(new URL('LICENSE', import.meta.resolve('preact/package.json')), 'utf8');
const browser = build({
  absWorkingDir: root,
  entryPoints: ['index.html', 'icon.svg', 'main.css', 'main.tsx'].map((file) => join('src/console', file)),
  outdir: 'dist/console',
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  loader: { '.html': 'copy', '.svg': 'copy' },
  footer: { js: `/*! Includes Preact. ${licence}*/` },
  metafile: true,
  logLevel: 'warning',
});

const results = await Promise.all([service, parser, browser]);

// Stale files go after the build, rather than all of dist before it, so that a running service keeps its files.
const built = results.flatMap(({ metafile }) => Object.keys(metafile.outputs));
for (const entry of readdirSync(join(root, 'dist'), { recursive: true })) {
  const path = join('dist', entry);
  const isCurrent = built.some((file) => file === path || file.startsWith(`${path}/`));
  if (!isCurrent) rmSync(join(root, path), { recursive: true, force: true });
}
chmodSync(join(root, 'dist/bin.js'), 0o755);
