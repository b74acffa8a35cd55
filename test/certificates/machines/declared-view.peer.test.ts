import t from 'tap';
import { DeclaredView } from '../../../src/certificates/machines/declared-view.js';
import { openStore } from '../../../src/store/open-store.js';
import { startConsul } from '../../support/consul.js';
import { startFaultProxy } from '../../support/fault-proxy.js';
import { needs } from '../../support/peers.js';

if (needs(t, 'consul')) {
  t.test('a large fleet is read whole in a few requests, names that begin other names included', async (t) => {
    const consul = await startConsul(t);
    const names = ['web', 'web-a', ...Array.from({ length: 700 }, (_, at) => `web${at}`)];
    const keys = names.flatMap((name) => ['a', 'b'].map((id) => `declared/node/${name}/${id}/machine`));
    const others = ['declared/group/base/a', 'declared/node/Not a name/a/machine', 'declared/stray'];
    await consul.putMany([...keys, ...others].map((key) => [key, '{"version":1}']));
    const proxy = await startFaultProxy(t, consul.url);
    const store = await openStore({ prefix: 'puppet-enc/' }, { CONSUL_HTTP_ADDR: proxy.url });
    t.teardown(() => store.close());

    const view = new DeclaredView(store);
    await view.refresh(0, new AbortController().signal);
    const whole = view.machines.filter(({ declarations }) => declarations.length === 2);
    t.strictSame(whole.map(({ certname }) => certname).sort(), names.sort());
    t.strictSame([view.machines.length, view.groups], [names.length, ['base']]);
    t.ok(proxy.seen.length < 30, `${proxy.seen.length} requests`);
  });
}
