import t from 'tap';
import { startConsul } from '../support/consul.js';
import { startFaultProxy } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { serveSite } from './serve.js';
import { writeContract } from './write-contract.js';

if (needs(t, 'consul')) {
  const consul = await startConsul(t);
  const proxy = await startFaultProxy(t, consul.url);
  const [one, other] = await Promise.all(
    [proxy.url, consul.url].map((url) => serveSite(t, { env: { CONSUL_HTTP_ADDR: url } })),
  );
  await writeContract(t, one, other);

  /** Lets another writer in between the service's checks and its write. */
  const justBeforeWrite = (rival) => {
    proxy.fault = async (request, _response, forward) => {
      if (request.method !== 'GET') {
        proxy.fault = undefined;
        await rival();
      }
      forward();
    };
  };

  await t.test('a write that clashes with one made after its checks is taken back', async (t) => {
    await consul.putMany(['x', 'y', 'z'].map((name) => [`group/${name}`, '# mine\nclasses: []']));
    const takenBack = { status: 409, detail: /taken back/ };

    justBeforeWrite(() => consul.put('group/y', 'parent: x'));
    t.match((await one.put('groups/x', 'parent: y')).json(), takenBack);
    t.equal(`${await consul.get('group/x')}`, '# mine\nclasses: []');

    justBeforeWrite(() => consul.put('host/late', 'groups: [z]'));
    t.match((await one.delete('groups/z')).json(), takenBack);
    t.equal(`${await consul.get('group/z')}`, '# mine\nclasses: []');

    justBeforeWrite(() => consul.delete('group/y'));
    t.match((await one.put('hosts/joiner', 'groups: [y]')).json(), takenBack);
    t.equal(await consul.get('host/joiner'), undefined);
  });

  await t.test('a plain write replaces a key that appeared after the service last looked', async (t) => {
    justBeforeWrite(() => consul.put('host/sudden', 'classes: [theirs]'));
    t.equal((await one.put('hosts/sudden', 'classes: [ours]')).json().outcome, 'replaced');
    t.equal(`${await consul.get('host/sudden')}`, 'classes: [ours]');
  });
}
