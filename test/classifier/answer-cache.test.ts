import t from 'tap';
import { AnswerCache } from '../../src/classifier/answer-cache.js';
import { Classifier } from '../../src/classifier/classifier.js';
import { DocumentsView } from '../../src/classifier/documents-view.js';
import { FleetIndex } from '../../src/classifier/fleet-index.js';
import { Recorder } from '../../src/classifier/records.js';
import { DirStore } from '../../src/store/dir/dir-store.js';
import { Mirror } from '../../src/store/mirror/mirror.js';
import { metric } from '../store/mirror/fleet.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';

const range = (count) => Array.from({ length: count }, (_, n) => n);

t.test('a large group is kept once, however many hosts and invented names are in it', async (t) => {
  const bulk = range(4000).map((n) => `  key${n}: ${'x'.repeat(40)}\n`);
  const site = scratch(t, {
    'group/big.yaml': `match: "*"\nenroll: true\nparameters:\n${bulk.join('')}`,
    ...Object.fromEntries(range(100).map((n) => [`host/h${n}.yaml`, `parameters: {key${n}: own}`])),
  });
  const service = await startService(t, ['--dir', site]);
  for (const n of range(100))
    await Promise.all([`h${n}`, `invented${n}`].map((name) => service.request(`/v1/enc/${name}`)));
  const { text } = await service.request('/v1/enc/h7');
  t.equal(text, (await service.request('/v1/explain/h7')).json().yaml);
  t.match(text, /"key6": "x+"\n {2}"key7": "own"\n {2}"key8"/);
  const bytes = await metric(service, 'puppet_enc_answer_cache_bytes');
  t.ok(bytes > 0 && bytes < text.length, `200 answers of ${text.length} bytes take ${bytes}`);
});

t.test('answers past the bound are dropped, and rendered again when they are asked for', async (t) => {
  const files = range(50).map((n) => [`host/h${n}.yaml`, `parameters: {own: ${n}${'x'.repeat(1000)}}`]);
  const documents = new Mirror(
    new DirStore(scratch(t, Object.fromEntries(files))),
    { reads: 'consistent', maxStale: 0 },
    console,
  );
  const sources = {
    selectNow: (set, node) => ({ set, node, groups: [], matched: [], missing: [], undecided: [] }),
    saved: () => ({}),
    withCertificate: async (_name, atHand, attempt) => attempt(atHand),
  };
  const [view, answers] = [new DocumentsView(documents), new AnswerCache(10_000)];
  const index = new FleetIndex(documents, view, new Recorder(view, sources, answers), sources);
  const classifier = new Classifier({ documents, view, sources, index, unknownNode: 'error' });
  const wrong = [];
  for (const n of [...range(50), ...range(50)]) {
    const { answer } = await classifier.classify(`h${n}`, 'yaml');
    if (!answer.includes(`"own": "${n}x`) || answers.bytes > 10_000) wrong.push(n);
  }
  t.strictSame(wrong, []);
  t.ok(answers.bytes > 5000);
});
