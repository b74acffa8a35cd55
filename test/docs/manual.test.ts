import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { configurationPage, PAGE } from '../../scripts/configuration-page.js';
import { flagOf } from '../../src/base/settings/setting.js';
import { CATALOGUE } from '../../src/cli/catalogue.js';
import { ROUTE_RULES } from '../access/route-rules.js';
import { ROOT } from '../support/processes.js';

const read = (path) => readFileSync(path, 'utf8');
const pages = readdirSync(join(ROOT, 'docs')).filter((file) => file.endsWith('.md'));
const manual = ['README.md', ...pages.map((file) => `docs/${file}`)];
const textOf = (page) => read(join(ROOT, page));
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
  for (const page of manual) {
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

t.test('the architecture page names every folder of src', async (t) => {
  const folders = readdirSync(join(ROOT, 'src'), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isDirectory() && entry.name !== 'routes')
    .map(({ name }) => name);
  t.strictSame(
    folders.filter((name) => !textOf('docs/architecture.md').includes(`\`${name}\``)),
    [],
  );
});

t.test('each page but the tutorial and the figures opens with a sentence and an example', async (t) => {
  const opensWell = (page) => /^# .*\n\n[^#|\n].*\n(?:(?!## ).*\n)*```/m.test(textOf(page));
  t.strictSame(
    manual.filter((page) => !/getting-started|performance/.test(page) && !opensWell(page)),
    [],
  );
});

t.test('every command and flag in an example exists', async (t) => {
  const unknown = [];
  let checked = 0;
  for (const page of manual) {
    const examples = /(?:^|[`|(]|\$ |&& |exec |sudo |RUN ) *puppet-enc ([a-z-]+)((?:\\\n|[^`|&;#)\n])*)/gm;
    // The names of the auth.conf rules also begin with puppet-enc.
    const code =
      textOf(page)
        .replace(/^\| `puppet-enc (certificate|clean|environment).*/gm, '')
        .match(/^ *```(?:sh|console|dockerfile)\n.*?```|`puppet-enc [^`]*`/gms) ?? [];
    for (const [, name, rest] of code.join('\n').matchAll(examples)) {
      const loaded = (await CATALOGUE[name]?.load())?.default;
      const words = rest.trim().split(/\s+/);
      const command = loaded?.members && words[0] ? loaded.members[words[0]] : loaded;
      const flags = ['--help', ...Object.keys(command?.settings ?? {}).map(flagOf)];
      const strays = words.filter((word) => word.startsWith('--') && !flags.includes(word));
      if (!command || strays.length > 0) unknown.push(`${page}: puppet-enc ${name}${rest}`);
      checked++;
    }
  }
  t.ok(checked > 100);
  t.strictSame(unknown, []);
});

t.test('the API page mentions every family of routes', async (t) => {
  const families = Object.keys(ROUTE_RULES)
    .filter((route) => route.includes('/v1/'))
    .map((route) => /\S*\/v1\/[^/]*/.exec(route)[0]);
  t.strictSame(
    families.filter((path) => !textOf('docs/api.md').includes(path)),
    [],
  );
});

t.test('the manual has one word for one thing', async (t) => {
  const prose = (page) => textOf(page).replace(/```.*?```|`[^`]*`|"[^"\n]*"/gs, '');
  // The configuration page quotes the program's help.
  const written = manual.filter((page) => page !== 'docs/configuration.md');
  const others = /host\s+key|exit\s+code|embedded\s+store|enrollment/gi;
  t.strictSame(
    written.flatMap(
      (page) =>
        prose(page)
          .match(others)
          ?.map((word) => `${page}: ${word}`) ?? [],
    ),
    [],
  );
});
