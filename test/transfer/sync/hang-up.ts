// A sync that gets SIGHUP before each write of its pause. It prints the documents that it leaves.
import { setTimeout } from 'node:timers/promises';
import { memoryTarget } from '../memory.js';
import { fleetOf, MARKER, syncTo } from './paused.js';

const store = memoryTarget({}, 'dir');
await syncTo(store.connect(), fleetOf('old'));
const target = store.connect(async () => {
  if (!store.keys.has(MARKER)) return;
  process.kill(process.pid, 'SIGHUP');
  await setTimeout(20);
});
await syncTo(target, fleetOf('new'), process.stderr);
process.stdout.write(JSON.stringify(store.documents()));
