import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import t from 'tap';
import { hashToken } from '../../../src/certificates/enrolment/token.js';
import { cli } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

const callers = [{ name: 'web-reader', token: `sha256:${hashToken('reader')}`, rights: { read: 'web*' } }];
const directory = scratch(t, { 'access.yaml': JSON.stringify({ version: 1, callers }) });
const service = await startService(t, ['--dir', directory, '--access-file', join(directory, 'access.yaml')], {
  env: { PUPPET_ENC_ADMIN_TOKEN: 'the-admin-token-of-this-test' },
});
const enrol = (...args) => cli(['enrol', ...args], { env: service.env });

t.test('the command issues, shows and withdraws a token, which is neither stored nor logged', async (t) => {
  const { stdout } = await enrol('issue', 'Web1', '--ttl', '2h', '--extension', 'pp_role=a=b');
  t.match(stdout, /^enrol1-\d{14}-[\da-f]{64}\n$/);
  const secret = stdout.trim().slice(-64);
  t.notMatch(readFileSync(join(directory, 'enrolment/web1.yaml'), 'utf8'), secret);
  t.match((await enrol('show', 'web1')).stdout, /^web1 +unused +\S+Z +pp_role=a=b$/m);
  t.equal((await enrol('withdraw', 'web1')).stdout, 'web1: its token is withdrawn\n');
  t.strictSame(JSON.parse((await enrol('withdraw', 'web1', '--json')).stdout), { certname: 'web1', outcome: 'absent' });
  t.match(await enrol('show', 'web1'), { status: 1, stderr: /has no enrolment token/ });
  const audits = service.logs().filter((line) => line.audit);
  t.hasStrict(audits, [
    { who: 'admin', what: 'enrolment.issue', name: 'web1', outcome: 'issued' },
    { who: 'admin', what: 'enrolment.withdraw', name: 'web1', outcome: 'withdrawn' },
  ]);
  t.notMatch(service.stdout, secret);
});

t.test('--csr-attributes prints the file that the agent reads', async (t) => {
  const { stdout } = await enrol('issue', 'web2', '--extension', 'pp_zone=010', '--csr-attributes');
  const attributes = load(stdout);
  t.match(attributes.custom_attributes['1.2.840.113549.1.9.7'], /^enrol1-/);
  t.strictSame(attributes.extension_requests, { pp_zone: '010' });
});

t.test('--any-value is shown, and only a record that uses it has version 2', async (t) => {
  const version = () => JSON.parse(readFileSync(join(directory, 'enrolment/web2.yaml'), 'utf8')).version;
  t.equal(version(), 1);
  await enrol('issue', 'web2', '--any-value', 'PP_Instance_ID', '--extension', 'pp_role=*');
  t.equal(version(), 2);
  t.match((await enrol('show', 'web2')).stdout, / pp_role=\* pp_instance_id \(any value\)\n$/);
});

t.test('a refused request for a token leaves the earlier one alone', async (t) => {
  t.match(await enrol('issue', 'web2', '--extension', 'pp_cli_auth=true'), { status: 64, stderr: /authorisation/ });
  t.match(await enrol('issue', 'web2', '--extension', 'pp_role'), { status: 64, stderr: /NAME=VALUE/ });
  for (const method of ['POST', 'DELETE']) {
    t.equal((await service.request('/v1/enrolments/web2', { method, token: 'reader' })).status, 403);
  }
  t.hasStrict((await service.request('/v1/enrolments/web2')).json(), { state: 'unused' });
});

t.test('the list pages, and shows a caller only its own names', async (t) => {
  for (const name of ['db1', 'web3']) {
    t.equal((await service.request(`/v1/enrolments/${name}`, { method: 'POST' })).status, 201);
  }
  const page = async (query) => {
    const { enrolments, next } = (await service.request(`/v1/enrolments?${query}`, { token: 'reader' })).json();
    return [enrolments.map(({ certname }) => certname), next];
  };
  t.strictSame(await page('limit=1'), [['web2'], 'web2']);
  t.strictSame(await page('limit=1&after=web2'), [['web3'], undefined]);
  t.match((await enrol('list')).stdout, /^NAME.*\ndb1 .*\nweb2 .*\nweb3 .*\n$/);
});
