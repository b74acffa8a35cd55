import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { configurationPage, PAGE } from '../../scripts/configuration-page.js';
import { ROOT } from '../support/processes.js';

const read = (path) => readFileSync(path, 'utf8');
const pages = readdirSync(join(ROOT, 'docs')).filter((file) => file.endsWith('.md'));
const anchorsOf = (path) =>
  [...read(path).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

t.test('the configuration page is what `npm run docs` writes', async (t) => {
  t.equal(read(PAGE), configurationPage());
});

t.test('the README lists every page', async (t) => {
  t.same(
    pages.filter((page) => !read(join(ROOT, 'README.md')).includes(`(docs/${page})`)),
    [],
  );
});

t.test('every link in the manual leads to a file and a heading that exist', async (t) => {
  const broken = [];
  for (const page of ['README.md', ...pages.map((file) => `docs/${file}`)]) {
    for (const [link, file, anchor] of read(join(ROOT, page)).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
      if (!existsSync(target) || (anchor && !anchorsOf(target).includes(anchor))) broken.push(`${page}: ${link}`);
    }
  }
  t.same(broken, []);
});

t.test('every source file that the architecture page names exists', async (t) => {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true }).map((file) => `/${file}`);
  const named = [...read(join(ROOT, 'docs/architecture.md')).matchAll(/`(?!test\/)([\w/-]+\.ts)`/g)].map(
    ([, file]) => file,
  );
  t.ok(named.length > 10);
  t.strictSame(
    named.filter((file) => !sources.some((source) => source.endsWith(`/${file}`))),
    [],
  );
});
