import fc from 'fast-check';
import t from 'tap';
import { readHost } from '../../../src/documents/host.js';
import { planImport } from '../../../src/transfer/import/plan-import.js';
import { listOf } from '../../support/patterns.js';
import { aws, contentsOf, plain, resource, shownOf, stateOf } from '../tfstate/states.js';

/** Stored hosts, and imports that are applied to them at once. */
function fleet(hosts = {}) {
  const contents = (documents) => ({
    whole: true,
    entries: Object.entries(documents).map(([name, text]) => ({ name, version: '1', bytes: Buffer.from(text) })),
  });
  const run = (states, { mapping, ...options } = {}) => {
    const stateContents = [states].flat().map((state) => contentsOf(state, { mapping }));
    const { steps } = planImport(
      stateContents,
      { host: contents(hosts), group: contents({ web: '', eu: '' }) },
      options,
    );
    for (const { name, after } of steps.flatMap((step) => step.change ?? [])) {
      if (after) hosts[name] = after.toString();
      else delete hosts[name];
    }
    return steps;
  };
  return { hosts, run, read: (name) => readHost(Buffer.from(hosts[name])).document };
}

const actions = (steps) => steps.map(({ action, key }) => `${action} ${key}`);

t.test('a host holds its classification, address, tags and origin, and nothing else', async (t) => {
  const { run, read } = fleet();
  const tags = { puppet_classes: 'base,ntp', puppet_groups: 'web', puppet_environment: 'qa' };
  run(stateOf([aws('a', tags, { private_ip: '10.0.0.1', user_data: 'hunter2' })]));
  const imported = { classes: ['base', 'ntp'], environment: ['qa'], groups: ['web'] };
  t.strictSame(plain(new Map(Object.entries(read('a')))), {
    classes: { base: {}, ntp: {} },
    parameters: {},
    environment: 'qa',
    groups: ['web'],
    meta: {
      address: '10.0.0.1',
      tags: { Name: 'a', ...tags },
      source: {
        tool: 'puppet-enc import',
        version: 1,
        state: 'lineage-a',
        serial: 1,
        resource: 'aws_instance.a',
        ...imported,
      },
    },
  });
});

t.test('data and a description that were added by hand outlive an import, and a prune names them', async (t) => {
  const { hosts, run, read } = fleet();
  const other = aws('b', { puppet_classes: 'base' });
  run(stateOf([aws('a', { puppet_classes: 'base' }), other]));
  hosts.a += 'description: Kept\ndata: {ntp::port: 1, lookup_options: {ntp::port: {merge: first}}}\n';
  const { data } = read('a');
  run(stateOf([aws('a', { puppet_classes: 'ntp', puppet_environment: 'agent-specified' }), other]));
  t.match(read('a'), { description: 'Kept', environment: 'agent-specified' });
  t.strictSame([read('a').data, data.values.size], [data, 1]);
  const pruned = run(stateOf([other]), { prune: true }).find(({ key }) => key === 'host/a');
  t.match(pruned.detail, 'goes too: data ntp::port, data lookup_options, description');
});

t.test(
  'after any two imports, the host is what the second alone would make, and a third changes nothing',
  async (t) => {
    const list = (...words) => fc.shuffledSubarray(words).map((some) => some.join(','));
    const tags = fc.record(
      {
        puppet_classes: list('a', 'b', 'c'),
        puppet_groups: list('web', 'eu'),
        puppet_environment: fc.constantFrom('qa', 'dev'),
        Note: fc.string({ unit: 'binary' }),
      },
      { requiredKeys: [] },
    );
    const options = { allowEmpty: true, mapping: 'version: 1\ndefaults: {parameters: {note: tags.Note}}' };
    const property = fc.property(tags, tags, (first, second) => {
      const [twice, once] = [fleet(), fleet()];
      twice.run(stateOf([aws('a', first)]), options);
      for (const { run } of [twice, once]) run(stateOf([aws('a', second)]), options);
      const [third] = twice.run(stateOf([aws('a', second)], { serial: 2 }), options);
      return twice.hosts.a === once.hosts.a && third.action === 'unchanged';
    });
    t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 200 }));
  },
);

t.test('a host with nothing to classify it is stored only when asked for', async (t) => {
  const { run } = fleet();
  const state = stateOf([aws('a', { puppet_environment: 'qa' })]);
  t.match(run(state), listOf({ action: 'skip', detail: /no class and no group.*--allow-empty/ }));
  t.strictSame(actions(run(state, { allowEmpty: true })), ['create host/a']);
});

t.test('machines with one name are refused and never pruned, unless neither would be stored', async (t) => {
  const { run, hosts } = fleet();
  const twins = stateOf([aws('ok'), aws('a'), aws('b', { Name: 'A' })]);
  const steps = run(twins);
  t.strictSame(actions(steps), ['create host/ok', 'refuse host/a', 'refuse host/a']);
  t.match(steps[1].detail, /aws_instance.a and aws_instance.b have the same name; give each .* puppet_certname/);
  const apart = [stateOf([aws('a')]), stateOf([aws('a')], { lineage: 'other' })];
  t.strictSame(actions(run(apart, { force: true })), ['refuse host/a', 'refuse host/a']);
  t.strictSame(Object.keys(hosts), ['ok']);
  t.strictSame(actions(run(stateOf([aws('a', {}), aws('b', { Name: 'a' })]))), ['skip host/a', 'skip host/a']);

  run(stateOf([aws('a')]));
  const before = { ...hosts };
  run(twins, { prune: true });
  t.strictSame(hosts, before);
});

t.test('a Name that is no certname is never replaced by a guess', async (t) => {
  const machine = aws('a', { Name: 'Web Server', puppet_classes: 'base' }, { private_dns: 'ip-10-0-0-1.ec2.internal' });
  t.match(
    fleet().run(stateOf([machine])),
    listOf({ action: 'refuse', detail: /not a certname; add a puppet_certname/ }),
  );
});

t.test('an ansible_host is imported only if something classifies it', async (t) => {
  const declared = (name, variables) => resource('ansible_host', name, { name, groups: ['app'], variables });
  const state = stateOf([aws('a'), declared('a'), declared('b', { puppet_classes: 'base', ansible_user: 'hunter2' })]);
  const { run, hosts } = fleet();
  t.strictSame(actions(run(state, { allowEmpty: true })), ['create host/a', 'skip undefined', 'create host/b']);
  t.notMatch(hosts.b, /hunter2|app/);
});

t.test('a faulty machine is refused if it was meant for Puppet, and skipped if not', async (t) => {
  const machines = [aws('a', { Name: 'a b' }), aws('b', { puppet_classes: 'x y' }), aws('c', { puppet_groups: 'wbe' })];
  t.match(
    fleet().run(stateOf(machines)),
    listOf(
      { action: 'skip', resource: 'aws_instance.a', detail: /not a certname/ },
      { action: 'refuse', detail: /classes is not valid/ },
      { action: 'refuse', detail: /no group wbe; create it first, or write web/ },
    ),
  );
});

t.test("a host that is hand-made, invalid or another state's is overwritten only by force", async (t) => {
  const { run, hosts } = fleet({ A: 'classes: [mine]\nparameters: {key: hunter2}', b: 'clases: [' });
  run(stateOf([aws('c')], { lineage: 'other' }));
  const before = { ...hosts };
  const state = stateOf([aws('a'), aws('b'), aws('c')]);
  t.strictSame(actions(run(state)), ['refuse host/A', 'refuse host/b', 'refuse host/c']);
  t.strictSame(hosts, before);
  const forced = run(state, { force: true });
  t.strictSame(actions(forced), ['update host/A', 'update host/b', 'update host/c']);
  t.match(forced[0].detail, '+class base, -class mine, -parameter key');
  t.notMatch(forced[0].detail, /hunter2/);
  t.strictSame(
    run(state).map(({ action }) => action),
    ['unchanged', 'unchanged', 'unchanged'],
  );
});

t.test('what was added by hand survives an import, and the plan names what does not', async (t) => {
  const { run, hosts, read } = fleet();
  const state = stateOf([aws('a', { puppet_classes: 'base,old' })]);
  run(state);
  const classes = '# mine first\nclasses: [mine, {base: {port: 1.0}}, {old: {x: 1}}]\nenvironment: qa\n';
  hosts.a = `${classes}parameters: {rack: 7}\n${hosts.a.slice(hosts.a.indexOf('"meta"'))}  owner: ops\n`;
  t.strictSame(actions(run(state)), ['unchanged host/a']);

  const [step] = run(stateOf([aws('a', { puppet_classes: 'base,new' })]));
  t.match(step.detail, /\+class new, -class old and its parameters, ~class order, ~meta.tags; its comments/);
  const host = read('a');
  t.strictSame([...host.classes.keys()], ['base', 'new', 'mine']);
  t.strictSame(
    [host.classes.get('base').get('port'), host.parameters.get('rack'), host.environment, host.meta.get('owner')],
    [1, 7n, 'qa', 'ops'],
  );
  t.match(
    run(stateOf([]), { prune: true })[0].detail,
    /by hand goes too: class mine, parameter rack, environment qa, .* meta.owner/,
  );
});

t.test('--prune removes only the hosts that have left that same state, or have a new name', async (t) => {
  const { run, hosts } = fleet({ manual: 'classes: [base]' });
  const mapping = 'version: 1\ntypes: {acme_box: {name: id, tags: tags}}';
  const box = resource('acme_box', 'box', { id: 'box', tags: { puppet_classes: 'base' } });
  run(stateOf([...['gone', 'renamed', 'typo', 'untagged', 'blocked'].map((name) => aws(name)), box]), { mapping });
  run(stateOf([aws('other')], { lineage: 'other' }));
  const renamed = (name, Name) => aws(name, { Name, puppet_classes: 'base' });
  const later = stateOf([
    renamed('renamed', 'new'),
    renamed('typo', 'a b'),
    renamed('blocked', 'manual'),
    aws('untagged', {}),
    box,
  ]);
  t.notOk(run(later).some(({ action }) => action === 'delete'));
  run(later, { prune: true });
  t.strictSame(Object.keys(hosts).sort(), ['blocked', 'box', 'manual', 'new', 'other', 'typo', 'untagged']);
});

t.test('a state with no lineage can be imported again, but prunes only under a name', async (t) => {
  const { run, hosts } = fleet();
  t.strictSame(actions([...run(shownOf([aws('a')])), ...run(shownOf([aws('a')]))]), [
    'create host/a',
    'unchanged host/a',
  ]);
  t.throws(() => run(shownOf([]), { prune: true }), { kind: 'usage', message: /no lineage.*--source/ });
  run(shownOf([aws('b')]), { source: 'staging' });
  run(shownOf([aws('a')]), { source: 'shop' });
  run(shownOf([]), { source: 'shop', prune: true });
  t.strictSame(Object.keys(hosts), ['b']);
});

t.test('a state with no lineage may update a host from a known state only if it is the same machine', async (t) => {
  const { run } = fleet();
  const at = (private_ip) => [aws('a', undefined, { private_ip })];
  run(stateOf(at('10.0.0.1')));
  t.strictSame(actions([...run(shownOf(at('10.0.0.1'))), ...run(shownOf(at('10.9.9.9')))]), [
    'unchanged host/a',
    'refuse host/a',
  ]);
});

t.test('an older copy of a state prunes nothing', async (t) => {
  const { run } = fleet();
  run(stateOf([aws('a')], { serial: 9 }));
  t.throws(() => run(stateOf([], { serial: 8 }), { prune: true }), { kind: 'conflict', message: /serial 8.*serial 9/ });
});
