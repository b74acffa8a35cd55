import { join } from 'node:path';
import t from 'tap';
import { accessFile } from '../access/callers.js';
import { needs } from '../support/peers.js';
import { BIN, mustRun } from '../support/processes.js';
import { PUPPET } from '../support/puppet.js';
import { scratch } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { fingerprintOf, serviceFor, useCa } from './fixture.js';

if (needs(t, 'curl', ...PUPPET)) {
  t.test("one curl kills a machine's certificate and frees its name for the rebuild", async (t) => {
    const ca = await useCa(t);
    const certname = ca.named('web');
    const terraform = await ca.node('terraform');
    const rights = { revoke: `*.${ca.domain}` };
    const dir = scratch(t, {
      [`host/${certname}.yaml`]: `environment: ${ca.id}\nclasses: [greeting]\n`,
      token: 'shim',
      access: accessFile(
        { name: 'shim', rights: { read: '*' } },
        { name: 'pipeline', rights },
        { name: 'terraform', certificate: terraform.certname, rights },
      ),
    });
    const service = await serviceFor(t, ca, [
      ...[
        '--dir',
        dir,
        '--access-file',
        join(dir, 'access'),
        '--listen',
        'http://127.0.0.1:0',
        '--listen',
        '127.0.0.1:0',
      ],
      ...['--tls-cert', ca.admin.cert, '--tls-key', ca.admin.key, '--tls-ca', ca.caCert, '--tls-crl', ca.crl],
    ]);
    ca.deploy(ca.id, { 'modules/greeting/manifests/init.pp': 'class greeting { notify { "classified by us": } }' });
    ca.configure({
      external_nodes: `${process.execPath} ${BIN} classify --url ${service.url} --token-file ${dir}/token`,
    });
    const url = service.urls[1].replace('127.0.0.1', 'localhost');
    const curl = (path, ...args) =>
      mustRun('curl', ['-fsS', '-X', 'DELETE', '--cacert', ca.caCert, ...args, url + path]);
    const destroy = async (fingerprint) =>
      JSON.parse(
        await curl(`/v1/certificates/${certname}?fingerprint=${fingerprint}`, '-H', 'Authorization: Bearer pipeline'),
      );

    const old = ca.machine(certname);
    t.match((await old.run()).output, 'classified by us');
    t.ok(await until('puppetserver serves the machine', () => ca.serves(old)));
    t.hasStrict(await destroy(fingerprintOf(old)), { outcome: 'revoked' });
    await until(
      'puppetserver refuses the old certificate',
      async () => !(await ca.serves(old)) && ca.serves(terraform),
    );

    const rebuilt = ca.machine(certname);
    t.match(await rebuilt.run(), { status: 2, output: 'classified by us' });
    t.hasStrict(await destroy(fingerprintOf(old)), { outcome: 'kept' });
    t.strictSame([await ca.serves(old), await ca.stateOf(certname)], [false, 'signed']);
    t.ok(await until('puppetserver serves the rebuilt machine', () => ca.serves(rebuilt)));

    const oldRecipe = ['--cert', terraform.cert, '--key', terraform.key, '-H', 'Accept: pson', '-w', '%{http_code}'];
    const path = `/puppet-ca/v1/certificate_status/${certname}`;
    t.equal(await curl(path, ...oldRecipe), '204', "the CA's own path takes an existing curl command");
    t.equal(await curl(`${path}?environment=production`, ...oldRecipe, '-H', 'Content-Type: text/pson'), '204');
    await until(
      'puppetserver refuses that certificate too',
      async () => !(await ca.serves(rebuilt)) && ca.serves(terraform),
    );
  });
}
