import t from 'tap';
import { readSource } from '../../../src/transfer/sync/read-source.js';
import { scratch } from '../../support/scratch.js';

const read = (files) => readSource(scratch(t, { 'host/web1.yaml': 'classes: []', ...files }));

t.test('a document beside the folders is refused', async (t) => {
  for (const path of ['hosts/web2.yaml', 'hosts/web1.yaml', 'web2.yaml', 'Web2.YML', 'web2.json']) {
    await t.rejects(read({ [path]: '{"classes": []}' }), { kind: 'invalid', message: new RegExp(`${path}.*not read`) });
  }
});

t.test("a repository's own files are no documents", async (t) => {
  const tree = await read({
    'README.md': 'classes: [a]',
    '.gitlab-ci.yml': 'environment: production',
    'azure-pipelines.yml': 'parameters: []\nsteps: []',
    'renovate.json': '{"labels": []}',
    Makefile: 'groups: all',
  });
  t.strictSame([tree.files.length, tree.warnings], [1, []]);
});
