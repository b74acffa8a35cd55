import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { Failure } from '../../../src/base/failure.js';
import { unflatten } from '../../../src/transfer/tfstate/flatmap.js';
import { aws, contentsOf, plain, readState, resource, shownOf, stateOf } from './states.js';

const roles = (state) => readState(JSON.stringify(state)).resources.map(({ role, address }) => `${role} ${address}`);

for (const version of [1, 2, 3]) {
  t.test(`a version ${version} state gives its nested modules, counts and dotted tags`, async (t) => {
    const attributes = { [version < 3 ? 'tags.#' : 'tags.%']: '2', 'tags.Name': 'Web', 'tags.k8s.io/role': 'node' };
    const machine = { type: 'aws_instance', primary: { id: 'i-1', attributes } };
    const state = {
      version,
      modules: [
        { path: ['root'], resources: { 'data.aws_instance.old': machine } },
        { path: ['root', 'a', 'b'], resources: { 'aws_instance.web.1': { ...machine, deposed: [machine.primary] } } },
      ],
    };
    t.strictSame(roles(state), [
      'data data.aws_instance.old',
      'managed module.a.module.b.aws_instance.web[1]',
      'deposed module.a.module.b.aws_instance.web[1]',
    ]);
    const [, web] = contentsOf(JSON.stringify(state)).machines;
    t.equal(web.name, 'web');
    t.strictSame(plain(web.document.meta), { tags: { Name: 'Web', 'k8s.io/role': 'node' } });
  });
}

t.test('version 4 and `show -json` give the same addresses, and skip data sources and deposed instances', async (t) => {
  const module = 'module.a["x"].module.b';
  const of = { mode: 'managed', type: 'aws_instance', name: 'web' };
  const data = { ...of, mode: 'data' };
  const state = {
    version: 4,
    resources: [
      { ...data, instances: [{}] },
      { ...of, module, instances: [{ index_key: 0 }, { index_key: 'a.b' }, { index_key: 0, deposed: '00a1' }] },
    ],
  };
  const resources = [
    { ...of, index: 0 },
    { ...of, index: 'a.b' },
    { ...of, index: 0, deposed_key: '00a1' },
  ];
  const child = { address: 'module.a["x"]', child_modules: [{ address: module, resources }] };
  const shown = { format_version: '1.0', values: { root_module: { resources: [data], child_modules: [child] } } };
  t.strictSame(roles(state), [
    'data data.aws_instance.web',
    `managed ${module}.aws_instance.web[0]`,
    `managed ${module}.aws_instance.web["a.b"]`,
    `deposed ${module}.aws_instance.web[0]`,
  ]);
  t.strictSame(roles(shown), roles(state));
  t.match(contentsOf(JSON.stringify(shown)).machines, { 0: { reason: /data source/ }, 3: { reason: /deposed/ } });
  t.strictSame(roles({ format_version: '1.0' }), []);
});

t.test('a version 4 instance that was never refreshed keeps flat attributes', async (t) => {
  const flat = resource('aws_instance', 'a', undefined, { attributes_flat: { 'tags.%': '1', 'tags.Name': 'old' } });
  t.equal(contentsOf(stateOf([flat])).machines[0].name, 'old');
});

t.test('flattening attributes and nesting them again changes nothing', async (t) => {
  const word = fc.stringMatching(/^[a-z_]{1,6}$/);
  const map = fc.dictionary(fc.stringMatching(/^[a-z][a-z./]{0,6}$/), fc.string(), { noNullPrototype: true });
  const { block } = fc.letrec((tie) => ({
    block: fc.dictionary(word, tie('value'), { minKeys: 1, maxKeys: 3, noNullPrototype: true }),
    value: fc.oneof(
      { maxDepth: 2 },
      fc.string(),
      map,
      fc.array(fc.string(), { maxLength: 12 }),
      fc.array(tie('block'), { maxLength: 2 }),
    ),
  }));
  const under = (key, pairs) => pairs.map(([rest, value]) => [`${key}.${rest}`, value]);
  const flatten = (fields) =>
    Object.entries(fields).flatMap(([key, value]) => {
      if (typeof value === 'string') return [[key, value]];
      if (!Array.isArray(value)) return under(key, [['%', '0'], ...Object.entries(value)]);
      const items = value.flatMap((item, at) => (typeof item === 'string' ? [[at, item]] : under(at, flatten(item))));
      return under(key, [['#', `${value.length}`], ...items]);
    });
  for (const fields of fc.sample(block, { seed: 7, numRuns: 100 })) {
    t.strictSame(unflatten(Object.fromEntries(flatten(fields).sort())), fields);
  }
});

t.test('a state saved by PowerShell or an editor reads the same', async (t) => {
  const text = stateOf([aws('web', { Site: 'Zürich', puppet_classes: 'base' })]);
  const saved = `\ufeff${text.replaceAll('\n', '\r\n')}`;
  for (const bytes of [Buffer.from(saved), Buffer.from(saved, 'utf16le'), Buffer.from(saved, 'utf16le').swap16()]) {
    t.strictSame(contentsOf(bytes), contentsOf(text));
  }
});

t.test('a state reads the same in any encoding, however it is cut into chunks', async (t) => {
  const text = fc.string({ unit: fc.constantFrom(...'{}[]",:\\\n é€😀\ufeff'), maxLength: 8 });
  // Once Node 24's JSON.parse has seen a key with a backslash, it can take a key with an escape for that one.
  const key = text.map((one) => one.replaceAll('\\', ''));
  const attributes = fc.dictionary(key, fc.oneof(text, fc.array(fc.dictionary(key, text))), { maxKeys: 3 });
  const encodings = fc.constantFrom('utf8', 'utf16le');
  const sizes = fc.integer({ min: 1, max: 40 });
  const property = fc.property(fc.array(attributes), attributes, encodings, sizes, (list, value, encoding, size) => {
    const output = { resources: [{ instances: [value] }] };
    const state = stateOf(
      list.map((one) => resource('a', 'b', one)),
      { outputs: { resources: { value: output } } },
    );
    const read = readState(Buffer.from(`\ufeff${' '.repeat(1024)}${state}`, encoding), undefined, size);
    const kept = [read.resources.map((one) => one.attributes), read.outputs.resources];
    return read.guessed === undefined && JSON.stringify(kept) === JSON.stringify([list, output]);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 100 }));
});

t.test('what is no state is refused with its cause, and never quoted', async (t) => {
  const deep = `${'{"child_modules":['.repeat(5000)}${']}'.repeat(5000)}`;
  const cases = [
    ['', /is empty/],
    ['{"password": hunter2}', /is not JSON/],
    ['{\n"a": "hunter2",\n}', /is not JSON/],
    ['hunter2', /is not JSON/],
    [
      `[command]/runner/terraform-bin state pull hunter2\n${stateOf([])}`,
      /text before the state, which starts on line 2/,
    ],
    [`12:00:01 INFO hunter2 ${shownOf([])}`, /text before the state.*terraform_wrapper: false/],
    [`${shownOf([])}\n::debug::stdout: hunter2`, /goes on after its JSON has ended, on line 2.*CI wrapper/],
    ['$ANSIBLE_VAULT;1.1;AES256\n3132hunter2', /encrypted with Ansible Vault; .*ansible-vault view/],
    ['{"version": {"sensitive": true, "type": "string", "value": "hunter2"}}', /`terraform output -json`/],
    ['{}', /`terraform output -json`/],
    ['{"version": "ENC[hunter2]", "sops": {}}', /encrypted with SOPS/],
    [gzipSync('hunter2'), /compressed with gzip/],
    ['\0GITCRYPT\0hunter2', /git-crypt/],
    ['<?xml version="1.0"?><Error>hunter2</Error>', /XML reply/],
    [stateOf([aws('hunter2')]).slice(0, 330), /cut short/],
    [stateOf([aws('a'), aws('hunter2')]).replace('"i-hunter2",', '"i-hunter2"'), /is not JSON.*\(line 30\)/],
    [stateOf([aws('a'), aws('hunter2')]).replace('"name": "hunter2",', '"name": "b"'), /is not JSON.*\(line 26\)/],
    ['["hunter2"]', /not a Terraform state/],
    ['{"version": "hunter2"}', /no version from 1 to 4/],
    ['{"version": 5, "resources": []}', /no version from 1 to 4/],
    ['{"version": 4}', /"resources" is not a list/],
    ['{"version": 4, "resources": [{"type": "hunter2"}]}', /"instances" is not a list/],
    ['{"version": 3, "modules": [{"path": ["root"], "resources": {"hunter2": {}}}]}', /not named TYPE.NAME/],
    ['{"version": 3, "backend": {"token": "hunter2"}, "modules": []}', /backend's settings/],
    ['{"format_version": "1.2", "planned_values": {}}', /is a plan/],
    ['{"encrypted_data": "hunter2"}', /is encrypted/],
    [`{"format_version": "1.0", "values": {"root_module": ${deep}}}`, /limit of 64 levels/],
  ];
  for (const [text, message] of cases) {
    const error = t.throws(() => contentsOf(text), { kind: 'invalid', message });
    t.notMatch(error.message, /hunter2/);
  }
});

t.test('a state with any part replaced is read or refused, and never crashes the reader', async (t) => {
  const marks = [
    [
      { type: 'get_attr', value: 'tags' },
      { type: 'index', value: { value: 'x' } },
    ],
  ];
  const state = JSON.parse(
    stateOf([
      resource(
        'aws_instance',
        'a',
        { tags: { Name: 'a', x: 'y' }, public_ip: '192.0.2.1' },
        { sensitive_attributes: marks },
      ),
      resource('ddcloud_server', 'b', { name: 'b', tag: [{ name: 'x', value: 'y' }] }, { module: 'module.m' }),
      resource('digitalocean_droplet', 'c', { name: 'c', tags: ['puppet_classes:base'] }),
    ]),
  );
  const replace = (value, [choice, ...rest], by) => {
    const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
    if (choice === undefined || keys.length === 0) return by;
    const key = Array.isArray(value) || !value.resources ? keys[choice % keys.length] : 'resources';
    return Object.assign(structuredClone(value), { [key]: replace(value[key], rest, by) });
  };
  const property = fc.property(fc.array(fc.nat(), { maxLength: 9, size: 'max' }), fc.jsonValue(), (path, by) => {
    try {
      return Array.isArray(contentsOf(JSON.stringify(replace(state, path, by))).machines);
    } catch (error) {
      return error instanceof Failure;
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 1500 }));
});
