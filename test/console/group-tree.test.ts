import t from 'tap';
import { buildTree } from '../../src/console/group-tree.js';

const parents = { a: undefined, b: 'a', c: 'b', d: 'a', loop1: 'loop2', loop2: 'loop1', orphan: 'gone', self: 'self' };
const groups = Object.entries(parents).map(([name, parent]) => ({ name, parent }));
const draw = (branches) => branches.map(({ group, children }) => `${group.name}(${draw(children)})`).join(' ');

t.test('every group is in the tree once, orphans and cycles too', async (t) => {
  t.equal(draw(buildTree(groups, () => true)), 'a(b(c()) d()) orphan() loop1(loop2()) self()');
});

t.test('a search keeps the ancestors of what it finds', async (t) => {
  t.equal(draw(buildTree(groups, ({ name }) => name === 'c')), 'a(b(c()))');
});
