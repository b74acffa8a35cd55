import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startConsul } from '../support/consul.js';
import { needs } from '../support/peers.js';
import { ROOT } from '../support/processes.js';
import { request, startService } from '../support/service.js';
import { until } from '../support/wait.js';

const TOKEN = 'an-admin-token-of-ample-length-0123456789';
const FOLDERS = ['host', 'group', 'enrolment', 'spent', 'signed', 'lease', 'loss'].map(
  (folder) => `puppet-enc/${folder}/probe`,
);
const ELSEWHERE = ['puppet-enc/other', 'puppet-enc-old/host/web1', 'vault/core'];
const DECLARED = 'puppet-enc/declared/probe';

if (needs(t, 'consul')) {
  const consul = await startConsul(t, { acl: true, config: { acl_enable_key_list_policy: true } });

  async function underPolicy(t, file) {
    const { env } = await consul.grant(readFileSync(join(ROOT, 'examples/consul', file), 'utf8'));
    const headers = { 'x-consul-token': env.CONSUL_HTTP_TOKEN };
    const service = await startService(t, ['--reads', 'cached'], { env: { ...env, PUPPET_ENC_ADMIN_TOKEN: TOKEN } });
    async function allowed(method, keys) {
      const replies = await Promise.all(keys.map((key) => request(consul.url, `/v1/kv/${key}`, { method, headers })));
      return keys.filter((_key, index) => replies[index].status !== 403);
    }
    return { service, allowed };
  }

  await t.test('the read-only policy lets the service classify and follow changes, and nothing else', async (t) => {
    await consul.put('host/web1', 'classes: [base]\n');
    const { service, allowed } = await underPolicy(t, 'read-only.hcl');
    t.match((await service.request('/v1/enc/web1')).text, '"base"');
    await consul.put('host/web1', 'classes: [ntp]\n');
    await until('the mirror follows', async () => (await service.request('/v1/enc/web1')).text.includes('"ntp"'));
    t.strictSame(await allowed('GET', ELSEWHERE), ['puppet-enc/other']);
    t.strictSame(await allowed('DELETE', [...FOLDERS, DECLARED, ...ELSEWHERE]), []);
  });

  await t.test("the read-write policy adds writes to the service's folders, and nowhere else", async (t) => {
    const { service, allowed } = await underPolicy(t, 'read-write.hcl');
    const put = (path, body) => service.request(path, { method: 'PUT', body });
    await put('/v1/groups/web', 'classes: [nginx]\n');
    await put('/v1/hosts/web2', 'groups: [web]\n');
    t.match((await service.request('/v1/enc/web2')).text, '"nginx"');
    t.strictSame(await allowed('GET', ELSEWHERE), ['puppet-enc/other']);
    t.strictSame(await allowed('DELETE', [...FOLDERS, DECLARED, ...ELSEWHERE]), FOLDERS);
  });

  await t.test("Terraform's policy writes the modules' folders, and none of the service's own", async (t) => {
    const { env } = await consul.grant(readFileSync(join(ROOT, 'examples/consul/terraform.hcl'), 'utf8'));
    const options = { method: 'DELETE', headers: { 'x-consul-token': env.CONSUL_HTTP_TOKEN } };
    const allowed = [];
    for (const key of [...FOLDERS, DECLARED, ...ELSEWHERE]) {
      if ((await request(consul.url, `/v1/kv/${key}`, options)).status === 200) allowed.push(key.split('/')[1]);
    }
    t.strictSame(allowed, ['host', 'group', 'enrolment', 'declared']);
  });
}
