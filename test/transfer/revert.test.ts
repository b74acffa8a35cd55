import t from 'tap';
import { wantedByRevert } from '../../src/transfer/revert.js';

const old = { folder: 'host', name: 'old', bytes: Buffer.from('classes: []') };
const current = { host: { entries: [{ name: 'old' }, { name: 'found' }] }, group: { entries: [] } };
const past = { at: 'noon', purged: [], documents: [old], gaps: [{ from: 'dawn', time: 'dusk', reason: 'it was off' }] };

t.test('a revert to a time in a gap deletes nothing that may have existed then', async (t) => {
  const { wanted, warnings } = wantedByRevert(past, current, undefined, false);
  t.strictSame(wanted, [old]);
  t.match(warnings.join('\n'), /whether host\/found existed at noon is not known.*before dawn/);
  t.throws(() => wantedByRevert({ ...past, documents: [] }, current, { folder: 'host', name: 'found' }, false), {
    kind: 'conflict',
  });
  t.match(wantedByRevert({ ...past, gaps: [] }, current, undefined, false).wanted, [old, { name: 'found' }]);
});
