import { rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { AnswerCache } from '../../src/classifier/answer-cache.js';
import { Classifier } from '../../src/classifier/classifier.js';
import { DocumentsView } from '../../src/classifier/documents-view.js';
import { FleetIndex } from '../../src/classifier/fleet-index.js';
import { Recorder } from '../../src/classifier/records.js';
import { Facts } from '../../src/classifier/sources/facts.js';
import { LastSent } from '../../src/classifier/sources/last-sent.js';
import { Sources } from '../../src/classifier/sources/sources.js';
import { Trusted } from '../../src/classifier/sources/trusted.js';
import { DirStore } from '../../src/store/dir/dir-store.js';
import { Mirror } from '../../src/store/mirror/mirror.js';
import { StoreError } from '../../src/store/store.js';
import { scratch, writeFiles } from '../support/scratch.js';

const quiet = { info() {}, warn() {} };

/** A classifier whose mirror does nothing unless it is asked. */
function classifierOn(t, files, ca) {
  const site = scratch(t, files);
  const store = new DirStore(site);
  const documents = new Mirror(store, { reads: 'consistent', maxStale: 1e9 }, quiet);
  const view = new DocumentsView(documents);
  const sources = new Sources(new Facts(join(site, 'facts')), new Trusted(ca), new LastSent(() => view.groups()));
  const index = new FleetIndex(documents, view, new Recorder(view, sources, new AnswerCache()), sources);
  const classifier = new Classifier({ documents, view, sources, index, unknownNode: 'empty' });
  return { site, store, documents, classify: (name, format = 'yaml') => classifier.classify(name, format) };
}

t.test('a pair that was made during a sudden loss is no stale answer once the loss has ended', async (t) => {
  const groups = Object.fromEntries(
    Array.from({ length: 12 }, (_, n) => [`group/g${n}.yaml`, `match: h${n}\nclasses: [g${n}]`]),
  );
  const { site, store, documents, classify } = classifierOn(t, { ...groups, 'host/h1.yaml': 'classes: [own]' });
  await documents.settle();
  rmSync(join(site, 'group'), { recursive: true });
  await documents.settle();
  t.equal((await classify('h1')).outcome, 'unavailable');
  writeFiles(site, groups);
  await documents.sync('group');
  t.equal(documents.loss.describe(), undefined);

  store.get = () => Promise.reject(new StoreError('unreachable', 'it is down'));
  t.equal((await classify('h1')).outcome, 'unavailable');
  delete store.get;
  t.match((await classify('h1')).answer, '"g1"');
  rmSync(join(site, 'group/g1.yaml'));
  await documents.sync('group');
  t.match(
    await classify('h1'),
    { outcome: 'classified', answer: /^"classes":\n {2}"own"/ },
    'a later delete is ordinary',
  );
});

t.test('a running node whose certificate the CA lacks gets no answer that a rule on it would change', async (t) => {
  const files = {
    'group/web.yaml':
      'match: [and, ["~", name, web], ["=", [trusted, extensions, pp_role], web]]\nenroll: true\nclasses: [nginx]',
    ...Object.fromEntries(['web1', 'web2', 'web3', 'db1'].map((name) => [`host/${name}.yaml`, 'classes: [own]'])),
    ...Object.fromEntries(['web1', 'web2', 'web4', 'db1'].map((name) => [`facts/${name}.json`, '{"values": {}}'])),
  };
  const { site, classify } = classifierOn(t, files, { certificate: async () => undefined });
  utimesSync(join(site, 'facts/web2.json'), 0, 0);
  for (const format of ['yaml', 'json']) {
    t.match(await classify('web1', format), { outcome: 'unavailable', reason: /the CA has no certificate/ });
    t.equal((await classify('web4', format)).outcome, 'unavailable', 'nor with no host key');
    t.equal((await classify('web2', format)).outcome, 'classified', 'it ran long ago');
    t.equal((await classify('web3', format)).outcome, 'classified', 'it has never run');
    t.equal((await classify('db1', format)).outcome, 'classified', 'no rule needs its certificate');
  }
});
