import { appendFileSync, cpSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { resolveSettings } from '../../../src/base/settings/setting.js';
import { Doctor } from '../../../src/cli/doctor/examine.js';
import { doctorSettings } from '../../../src/cli/doctor/settings.js';
import { serveSite } from '../../fleet/serve.js';
import { needs } from '../../support/peers.js';
import { ROOT } from '../../support/processes.js';
import { scratch, writeFiles } from '../../support/scratch.js';

if (needs(t, 'ruby')) {
  const site = await serveSite(t, {
    files: {
      'host/web1.yaml': 'classes: []',
      'group/gold.yaml': 'match: [or, ["=", [fact, a], b], ["=", [trusted, external, a], b]]\nclasses: [gold]',
    },
    callers: [
      { name: 'narrow', rights: { classify: '*' } },
      { name: 'wide', rights: { read: '*' } },
    ],
  });
  const home = scratch(t, {
    'puppet.conf': `[server]\nnode_terminus = puppet_enc\nuser = ${userInfo().username}\n`,
    narrow: 'narrow',
    wide: 'wide',
  });
  cpSync(join(ROOT, 'puppet'), join(home, 'module'), { recursive: true });
  const settings = (token) => `url: ${site.url}\ntoken_file: ${join(home, token)}\n`;

  /** What the checks of puppetserver's side say, a line each, with these files changed. */
  async function findings(files = {}, flags = {}) {
    writeFiles(home, {
      'puppetserver/conf.d/puppetserver.conf': `jruby-puppet: { ruby-load-path: [/usr/lib/ruby, "${home}/module/lib"] }`,
      'puppet_enc.yaml': settings('narrow'),
      ...files,
    });
    const puppetConf = join(home, 'puppet.conf');
    const given = { dir: site.home, accessFile: join(site.home, '.access'), url: site.url, puppetConf, ...flags };
    const values = Object.fromEntries(Object.entries(given).map(([key, value]) => [key, [value]]));
    const lines = [];
    for await (const { check, level, detail } of new Doctor(resolveSettings(doctorSettings, values, {}), {}).results())
      if (['puppet.conf', 'shim', 'terminus', 'facts'].includes(check)) lines.push(`${level} ${check}: ${detail}`);
    return lines.join('\n');
  }

  await t.test(
    'with the terminus, no shim and no --facts-dir are needed, and the service remembers nothing',
    async (t) => {
      t.match(await findings(), /^ok puppet.conf: .*\nok terminus: .* classifies web1\nok facts: .*terminus.*$/);
      t.match((await site.request('/metrics')).text, /^puppet_enc_last_sent_bytes 0$/m);
    },
  );

  await t.test('each fault is named with its fix', async (t) => {
    const unloaded = { 'puppetserver/conf.d/puppetserver.conf': 'jruby-puppet.ruby-load-path = [/usr/lib/ruby]' };
    t.match(await findings(unloaded), /^fail terminus: no folder on the ruby-load-path.*setup --terminus/m);
    t.match(await findings({ 'puppet_enc.yaml': 'urls: []' }), /^fail terminus: .*unknown key "urls"/m);
    t.match(await findings({ 'puppet_enc.yaml': `url: ${site.url}` }), /^fail terminus: .*token is needed/m);
    t.match(await findings({}, { node: 'nobody' }), /^fail terminus: .*nobody is not a known node/m);
    t.match(await findings({ 'puppet_enc.yaml': settings('wide') }), /^warn terminus: .* may also read/m);
    appendFileSync(join(home, 'module/lib/puppet_x/puppet_enc/url.rb'), '# edited\n');
    t.match(await findings(), /^warn terminus: .*not that of this release/m);
  });
}
