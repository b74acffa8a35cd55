import fc from 'fast-check';
import t from 'tap';
import { renderJson } from '../../src/documents/yaml/json.js';
import { cli } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { until } from '../support/wait.js';

const TEXT = 'a\u009b2J\u202eb';
const ESCAPED = /\\u009b2J\\+u202e/;
const RAW = /[\x7f-\x9f\u2028\u2029\p{Bidi_Control}]/u;

t.test('JSON holds no control character, and reads back the same', async (t) => {
  const unit = fc.constantFrom('\u009b', '\u202e', '\u200f', '\u2028', '\x7f', '\n', '\\', '"', 'é', '😀');
  const property = fc.property(fc.string({ unit }), (text) => {
    const json = renderJson({ [text]: [text] });
    return !RAW.test(json) && JSON.parse(json)[text][0] === text;
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 7 }));
});

t.test('replies, errors, inventories, commands and the log all escape them', async (t) => {
  const document = JSON.stringify({ parameters: { note: TEXT }, meta: { [TEXT]: TEXT } });
  const site = scratch(t, { 'host/a.yaml': document, 'host/b.yaml': JSON.stringify({ classes: [TEXT] }) });
  const token = 'a-token-for-the-tests-of-escapes';
  const service = await startService(t, ['--dir', site], { env: { PUPPET_ENC_ADMIN_TOKEN: token } });
  const paths = ['enc/a', 'enc/b', 'hosts/a', 'inventory', 'inventory/a', 'inventory?format=ini', `hosts?${TEXT}=1`];
  for (const path of paths) {
    const { text } = await service.request(encodeURI(`/v1/${path}`), { headers: { accept: 'application/json' } });
    t.match(text, ESCAPED, path);
    t.notMatch(text, RAW);
  }
  const { stdout } = await cli(['validate', '--json', site]);
  t.match(stdout, ESCAPED);
  t.notMatch(stdout, RAW);

  await service.request(encodeURI(`/v1/hosts/a?${TEXT}=1`), { method: 'PUT', body: 'classes: []' });
  await until('it is in the audit log', () => service.logs().some((line) => line.audit && line.reason?.includes(TEXT)));
  t.notMatch(service.stdout, RAW);
});
