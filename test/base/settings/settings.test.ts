import fc from 'fast-check';
import t from 'tap';
import { parseListenAddress } from '../../../src/base/listen-address.js';
import { confirmation, duration, repeated, text, withDefault } from '../../../src/base/settings/kinds.js';
import { resolveSettings } from '../../../src/base/settings/setting.js';
import { matchesGlob } from '../../../src/base/text/glob.js';
import { oneLine } from '../../../src/base/text/one-line.js';
import { acceptsOnlyText, prefersJson } from '../../../src/server/http/accept.js';
import { consulConnection } from '../../../src/store/consul/connection.js';
import { storeSettings } from '../../../src/store/open-store.js';

const settings = {
  maxStale: withDefault('DURATION', '', duration, '24h'),
  listen: repeated('ADDRESS', '', text, 'default'),
  apply: confirmation(''),
};

t.test('a flag beats its variable, which beats the default', async (t) => {
  const env = { PUPPET_ENC_MAX_STALE: '1.5M\r', PUPPET_ENC_LISTEN: 'a, b', PUPPET_ENC_APPLY: 'true' };
  const defaults = { maxStale: 86_400_000, listen: ['default'], apply: false };
  t.same(resolveSettings(settings, {}, { PUPPET_ENC_MAX_STALE: '' }), defaults);
  t.same(resolveSettings(settings, {}, env), { maxStale: 90_000, listen: ['a', 'b'], apply: false });
  const flags = { maxStale: ['5'], listen: ['c'], apply: ['true'] };
  t.same(resolveSettings(settings, flags, env), { maxStale: 5000, listen: ['c'], apply: true });
});

t.test('a prefix always ends in one slash, and cannot be the whole store', async (t) => {
  for (const given of ['a/b', '/a/b/']) t.equal(storeSettings.prefix.read([given]), 'a/b/');
  for (const given of ['', '/', 'a//b', 'a/../b', 'a?b'])
    t.throws(() => storeSettings.prefix.read([given]), /not a prefix/);
});

t.test('listen addresses are read in each form', async (t) => {
  t.same(parseListenAddress('[::1]:80'), { kind: 'tcp', host: '::1', port: 80, plain: false });
  t.same(parseListenAddress('http://localhost:0'), { kind: 'tcp', host: 'localhost', port: 0, plain: true });
  for (const given of ['unix:/run/a', 'unix:///run/a'])
    t.same(parseListenAddress(given), { kind: 'unix', path: '/run/a' });
  for (const given of [':80', 'a:65536', 'unix:', `unix:/${'a'.repeat(107)}`])
    t.throws(() => parseListenAddress(given), /is not an address|over the limit/, given);
});

t.test("Consul's address is read as its own command line reads it", async (t) => {
  const address = (CONSUL_HTTP_ADDR, CONSUL_HTTP_SSL) =>
    consulConnection({ CONSUL_HTTP_ADDR, CONSUL_HTTP_SSL }).address;
  t.equal(address(), 'http://127.0.0.1:8500');
  t.equal(address('localhost:8501', 'true'), 'https://localhost:8501');
  t.equal(address('https://[::1]:8501/', 'false'), 'https://[::1]:8501');
  t.equal(address('unix:///run/consul.sock'), 'unix:///run/consul.sock');
  t.throws(() => address('ftp://localhost'), /CONSUL_HTTP_ADDR/);
  t.throws(() => address('localhost:1', 'maybe'), /CONSUL_HTTP_SSL/);
});

t.test('Accept chooses the form of answers and of errors', async (t) => {
  const forms = (accept) => [prefersJson(accept), acceptsOnlyText(accept)];
  for (const accept of [undefined, '*/*', 'text/html,*/*;q=0.8']) t.same(forms(accept), [false, false], accept);
  for (const accept of ['application/json', 'application/yaml;q=0.5, Application/JSON'])
    t.same(forms(accept), [true, false]);
  for (const accept of ['application/yaml', 'text/plain', 'text/yaml, application/json;q=0'])
    t.same(forms(accept), [false, true]);
});

t.test('a glob matches what the same regular expression matches', async (t) => {
  const word = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
  const property = fc.property(word('a', 'b', '*', '?'), word('a', 'b', '.'), (pattern, name) => {
    const expression = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`);
    return matchesGlob(pattern, name) === expression.test(name);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 2, numRuns: 3000 }));
});

t.test('text for a terminal has no control characters', async (t) => {
  t.equal(oneLine('a\nb\u001b[2J\u202e'), 'a\\nb\\u001b[2J\\u202e');
});
