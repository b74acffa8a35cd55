import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { hostDocuments } from '../documents/generators.js';
import { catalogMeaning, readWithRuby } from '../documents/ruby.js';
import { startConsul } from '../support/consul.js';
import { needs } from '../support/peers.js';
import { startService } from '../support/service.js';

const meanings = (documents) => readWithRuby(documents).map(catalogMeaning);

t.test('through Consul and the service', async (t) => {
  if (!needs(t, 'consul', 'ruby')) return;
  const consul = await startConsul(t);
  const service = await startService(t, ['--max-stale', '0'], consul);
  async function serve(documents) {
    await consul.putMany(documents.map((document, n) => [`host/h${n}`, document]));
    const replies = [];
    for (const n of documents.keys())
      replies.push(await service.request(`/v1/enc/h${n}`, { headers: { accept: 'application/yaml' } }));
    return replies;
  }

  await t.test('Ruby reads generated documents the same as it reads the raw key', async (t) => {
    const documents = fc.sample(hostDocuments, { seed: 2, numRuns: 400 });
    const before = meanings(documents);
    const after = meanings((await serve(documents)).map((reply) => reply.text));
    t.strictSame(
      documents.filter((_, n) => before[n].startsWith('unusable') || before[n] !== after[n]),
      [],
    );
  });

  await t.test('each stored case is served as it means, or refused in one line that names its key', async (t) => {
    const cases = JSON.parse(readFileSync(new URL('../documents/fixtures/documents.json', import.meta.url), 'utf8'));
    const replies = await serve(cases.map((one) => one.stored ?? Buffer.from(one.stored_base64, 'base64')));
    const wanted = meanings(cases.map((one) => one.means ?? '{}'));
    const found = meanings(replies.map((reply) => reply.text));
    for (const [n, { name, means, warns }] of cases.entries()) {
      if (means) t.equal(found[n], wanted[n], name);
      else t.match(replies[n], { status: 422, text: new RegExp(`^.*puppet-enc/host/h${n}\\b.*\\n$`) }, name);
      if (warns !== undefined) t.equal(replies[n].headers['x-enc-warnings'] > 0, warns, `${name} warns: ${warns}`);
    }
  });
});
