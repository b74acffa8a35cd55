// Bundles src into dist, and the console into dist/console. Types are checked apart, by `npm run typecheck`.
import { chmodSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, transform } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));

/** Bundled with our code, since typebox alone is 700 modules and loading them takes a third of the service's start-up. */
const BUNDLED = ['typebox', 'js-yaml'];
const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/**
 * Under Node 20 the object spread in js-yaml's `parseEvents` makes a new hidden class for every document, which slows
 * the reading of a fleet and fills the heap with garbage.
 */
const lowerSpread = {
  name: 'lower-spread',
  setup: ({ onLoad }) =>
    onLoad({ filter: /node_modules\/js-yaml\// }, async ({ path }) => {
      const { code } = await transform(readFileSync(path), { supported: { 'object-rest-spread': false } });
      // The lowered form copies property descriptors, which no object in js-yaml needs.
      return { contents: code.replace(/\b__spread(?:Props|Values)\(/g, 'Object.assign(') };
    }),
};

const service = build({
  absWorkingDir: root,
  // The last two are for the other scripts in this folder.
  entryPoints: ['src/bin.ts', 'src/base/listen-address.ts', 'src/base/text/shell-word.ts'],
  outbase: 'src',
  outdir: 'dist',
  bundle: true,
  // A command loads only its own code.
  splitting: true,
  chunkNames: 'parts/[name]-[hash]',
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  plugins: [lowerSpread],
  format: 'esm',
  platform: 'node',
  target: 'node20',
  metafile: true,
  logLevel: 'warning',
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

const results = await Promise.all([service, browser]);

// Stale files go after the build, rather than all of dist before it, so that dist always holds a whole program.
const built = results.flatMap(({ metafile }) => Object.keys(metafile.outputs));
for (const entry of readdirSync(join(root, 'dist'), { recursive: true })) {
  const path = join('dist', entry);
  const isCurrent = built.some((file) => file === path || file.startsWith(`${path}/`));
  if (!isCurrent) rmSync(join(root, path), { recursive: true, force: true });
}
chmodSync(join(root, 'dist/bin.js'), 0o755);
