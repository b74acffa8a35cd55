import { copyFileSync, writeFileSync } from 'node:fs';
import t from 'tap';
import { pause } from '../../src/base/async/pause.js';
import { CaClient } from '../../src/certificates/ca/ca-client.js';
import { Puppetserver } from '../../src/certificates/ca/puppetserver.js';
import { audited } from '../access/callers.js';
import { makePki } from '../access/pki.js';
import { answerWith, cutMidReply, neverAnswer } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { PUPPET } from '../support/puppet.js';
import { freePort } from '../support/scratch.js';
import { after, fingerprintOf, serviceFor, useCa, when } from './fixture.js';

if (needs(t, ...PUPPET)) {
  const ca = await useCa(t);
  const proxy = await ca.proxy(t);
  const service = await serviceFor(t, ca, ['--ca-url', proxy.url]);
  const deletions = ({ certname }) => proxy.seen.filter((line) => line.startsWith('DELETE') && line.endsWith(certname));
  const clientWith = (t, changes, warn = () => {}) => {
    const { cert: clientCert, key: clientKey } = ca.identity;
    const address = { url: ca.url, urlFlag: '--ca-url', caCert: ca.caCert, clientCert, clientKey, timeoutMs: 60_000 };
    const server = new Puppetserver({ ...address, ...changes }, warn);
    t.teardown(() => server.close());
    return new CaClient(server);
  };
  t.afterEach(() => {
    proxy.fault = undefined;
  });

  t.test('nothing is deleted, and no success reported, unless the revocation is seen', async (t) => {
    const node = await ca.node('stubborn');
    const faults = [
      [when(/^PUT/, answerWith(500, 'disk full')), /500 \("disk full"\)/],
      [when(/^PUT/, answerWith(409, 'CRL is locked')), /409/],
      [when(/^PUT/, answerWith(204, '')), /not confirmed: the CA still reports .* as signed/],
      [when(/^PUT/, answerWith(404, 'Not Found')), /not confirmed/],
      [answerWith(404, 'Not Found'), /404 even for the service's own certificate.*--ca-url/],
      [when(/stubborn/, answerWith(404, 'Not Found')), /did not come from puppetserver/],
      [answerWith(200, '<html>Sign in</html>'), /not what puppetserver sends/],
      [answerWith(302, '', { location: '/elsewhere' }), /302/],
      [cutMidReply, /connection to puppetserver .* failed/],
    ];
    for (const [fault, detail] of faults) {
      proxy.fault = fault;
      t.match(await service.remove(node.certname), { status: 502, detail });
    }
    t.strictSame([await ca.stateOf(node.certname), deletions(node)], ['signed', []]);
    const lines = await audited(service, ({ name }) => name === node.certname, faults.length);
    t.match(lines[0], { outcome: 'failed', fingerprint: fingerprintOf(node), reason: /disk full/ });
    t.equal(await service.removalCount('failed'), faults.length);
  });

  t.test('a CA that fails between the two steps leaves a revoked certificate, and a retry finishes', async (t) => {
    const { certname } = await ca.node('halfway');
    for (const fault of [answerWith(503, 'restarting'), answerWith(204, '')]) {
      proxy.fault = when(/^DELETE/, fault);
      t.match(await service.remove(certname), { status: 502, detail: /is revoked, but its name is not free yet/ });
    }
    t.equal(await ca.stateOf(certname), 'revoked');
    proxy.fault = undefined;
    t.hasStrict(await service.remove(certname), { outcome: 'already-revoked' });
    t.equal(await ca.stateOf(certname), 'absent');
  });

  t.test('a connection that the CA drops at any step does not fail the removal', async (t) => {
    const { certname } = await ca.node('dropping');
    const dropped = new Set();
    proxy.fault = (request, response, forward) => {
      const line = `${request.method} ${request.url}`;
      if (dropped.has(line)) forward();
      else response.destroy();
      dropped.add(line);
    };
    t.hasStrict(await service.remove(certname), { outcome: 'revoked' });
    t.equal(await ca.stateOf(certname), 'absent');
  });

  t.test("a deletion whose reply is lost is not repeated on the next machine's certificate", async (t) => {
    const { certname } = await ca.node('quick');
    const rebuildThenDrop = (_reply, response) => ca.node('quick').then(() => response.destroy());
    proxy.fault = when(/^DELETE/, (_request, _response, forward) => forward(rebuildThenDrop));
    t.hasStrict(await service.remove(certname), { outcome: 'revoked' });
    t.equal(await ca.stateOf(certname), 'signed');
  });

  t.test('a certificate that vanishes meanwhile counts as revoked only if the CRL has it', async (t) => {
    const [cleaned, dropped] = [await ca.node('cleaned'), await ca.node('dropped')];
    const clean = () => ca.setState(cleaned.certname, 'revoked').then(() => ca.forget(cleaned.certname));
    proxy.fault = when(/^PUT/, after(clean));
    t.hasStrict(await service.remove(cleaned.certname), { outcome: 'revoked' });
    t.strictSame(deletions(cleaned), [], 'the name may be in use again, so nothing is deleted');
    proxy.fault = when(
      /^PUT/,
      after(() => ca.forget(dropped.certname)),
    );
    const reply = await service.remove(dropped.certname);
    if (ca.revokesDeleted) t.hasStrict(reply, { outcome: 'revoked' });
    else t.match(reply, { status: 502, detail: /not confirmed.*revoke serial 0x[\da-f]+/ });
    t.equal(ca.isOnCrl(dropped), ca.revokesDeleted);
  });

  t.test('a removal finishes on a CA that answers 500 for a deleted name, and on no other 500', async (t) => {
    const { certname } = await ca.node('erring');
    const as500 = (reply, response) =>
      reply.pipe(response.writeHead(reply.statusCode === 404 ? 500 : reply.statusCode, reply.headers));
    proxy.fault = when(/^GET .*status\/erring/, answerWith(500, 'broken'));
    t.match(await service.remove(certname), { status: 502, detail: /GET .* with 500/ });
    proxy.fault = when(/status\/erring/, (_request, _response, forward) => forward(as500));
    t.hasStrict(await service.remove(certname), { outcome: 'revoked' });
    t.hasStrict(await service.remove(certname), { outcome: 'absent' });
    t.equal(await ca.stateOf(certname), 'absent');
  });

  t.test('a failure to revoke a deleted certificate is no success', async (t) => {
    const { certname } = await ca.node('unlucky');
    await ca.forget(certname);
    proxy.fault = when(/^PUT/, answerWith(500, 'disk full'));
    t.match(await service.remove(certname), { status: 502, detail: /disk full/ });
  });

  t.test('a request that is signed during its removal is revoked, not just deleted', async (t) => {
    const { certname } = await ca.pending('late');
    proxy.fault = when(
      /^DELETE .*certificate_request/,
      after(() => ca.setState(certname, 'signed')),
    );
    t.hasStrict(await service.remove(certname), { outcome: 'revoked' });
    t.equal(await ca.stateOf(certname), 'absent');
  });

  t.test('a request is removed where auth.conf has only the rule for statuses', async (t) => {
    const { certname } = await ca.pending('old-rules');
    proxy.fault = when(/^DELETE .*certificate_request/, answerWith(403, 'Forbidden request'));
    t.hasStrict(await service.remove(certname), { outcome: 'request-deleted' });
    t.equal(await ca.stateOf(certname), 'absent');
  });

  t.test("a list that is cut short or is not the CA's is a failure, never a shorter list", async (t) => {
    for (const fault of [cutMidReply, answerWith(200, '['), answerWith(200, '[{"name":"a"}]'), answerWith(404, '[]')]) {
      proxy.fault = fault;
      t.equal((await service.request('/v1/certificates')).status, 502);
    }
  });

  t.test('a list that fails because a certificate was deleted meanwhile is read again', async (t) => {
    const node = await ca.node('listed');
    const cause = 'java.io.FileNotFoundException: /ca/signed/other.pem (No such file or directory)';
    const deletedMeanwhile = answerWith(500, `Internal Server Error: ${cause}`);
    const client = clientWith(t, { url: proxy.url });
    let failures = 2;
    const failTwice = (request, response, forward) =>
      failures-- > 0 ? deletedMeanwhile(request, response) : forward();
    proxy.fault = when(/certificate_statuses/, failTwice);
    t.ok((await client.statuses()).some(({ certname }) => certname === node.certname));
    proxy.fault = when(/certificate_statuses/, deletedMeanwhile);
    await t.rejects(client.statuses(), { message: /with 500 .*FileNotFoundException/ });
  });

  t.test('a clean overlaps no revocation, since the CA would keep only one of their CRLs', async (t) => {
    const [running, together] = [new Set(), new Set()];
    proxy.fault = when(/^PUT .*\/(a|d|clean)$/, async (request, response) => {
      running.add(request);
      together.add(Array.from(running, ({ url }) => url.split('/')[3]).join(' '));
      await pause(100);
      running.delete(request);
      answerWith(200, '')(request, response);
    });
    const client = clientWith(t, { url: proxy.url });
    await Promise.all([client.revoke('a'), client.clean('b@'), client.clean('c@'), client.revokeDeleted('d')]);
    t.strictSame([...together], ['certificate_status', 'clean']);
  });

  t.test('a CA that does not answer gives 504', async (t) => {
    const impatient = await serviceFor(t, ca, ['--ca-url', proxy.url, '--ca-timeout', '200ms']);
    for (const fault of [neverAnswer, (_request, response) => response.writeHead(200).write('{')]) {
      proxy.fault = fault;
      t.match(await impatient.remove(ca.named('slow')), { status: 504, detail: /did not answer in 0.2 s/ });
    }
  });

  t.test("the CA's 403 names the rule to add", async (t) => {
    const stranger = await ca.node('stranger');
    const client = clientWith(t, { clientCert: stranger.cert, clientKey: stranger.key });
    const allowing = `allowing "${stranger.certname}" on /puppet-ca/v1/certificate_status,`;
    await t.rejects(client.status('a'), {
      kind: 'upstream',
      message: new RegExp(`"puppet-enc certificate status" .*auth.conf, ${allowing}`),
    });
    await t.rejects(client.statuses(), { message: /"puppet-enc certificate statuses"/ });
  });

  t.test('a wrong server, name, path, port or identity is refused with its fix', async (t) => {
    const other = await makePki(t);
    const cases = [
      [{ caCert: other.caCert }, /set --ca-cert to Puppet's ca.pem/],
      [{ url: `https://127.0.0.1:${ca.port}` }, /use a name from its certificate in --ca-url/],
      [{ url: `${ca.url}/wrong` }, /404 even for the service's own certificate/],
      [{ url: `https://localhost:${await freePort()}` }, /ECONNREFUSED.*start it/],
      [{ clientCert: other.server.cert, clientKey: other.server.key }, /check that --ca-client-cert is from its CA/],
    ];
    for (const [changes, message] of cases)
      await t.rejects(clientWith(t, changes).status('a'), { kind: 'upstream', message });
  });

  t.test('renewed files are used with no restart, and half a renewal keeps the old pair', async (t) => {
    const [first, second] = [await ca.node('first'), await ca.node('second')];
    const warnings = [];
    const client = clientWith(t, { url: proxy.url, clientCert: first.cert, clientKey: first.key }, (text) =>
      warnings.push(text),
    );
    const shown = [];
    let latest;
    proxy.fault = (request, _response, forward) => {
      // The service's checks of revoked keys pass through the same proxy.
      if (request.url.endsWith(first.certname)) latest = request.socket.getPeerCertificate().subject.CN;
      forward();
    };
    const steps = [
      () => {},
      () => writeFileSync(first.cert, ''),
      () => copyFileSync(second.cert, first.cert),
      () => copyFileSync(second.key, first.key),
    ];
    for (const step of steps) {
      step();
      await client.status(first.certname);
      shown.push(latest);
    }
    t.strictSame(shown, [first.certname, first.certname, first.certname, second.certname]);
    t.match(warnings, [/--ca-client-cert/, /another certificate's key/]);
    t.equal(warnings.length, 2);
  });

  t.test("a node's certificate gives its trusted extensions, and an unknown node none", async (t) => {
    const { certname } = await ca.node('role', ['-addext', '1.3.6.1.4.1.34380.1.1.13=ASN1:UTF8String:web']);
    const client = clientWith(t, {});
    t.strictSame([...(await client.certificate(certname)).extensions], [['pp_role', 'web']]);
    t.strictSame(
      [await client.certificate(ca.named('nobody')), await client.certificate('ca')],
      [undefined, undefined],
    );
  });
}
