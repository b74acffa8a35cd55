import { executionAsyncResource } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';

/** Two adjustments to V8 that a large mirror needs. Call it before the heap has grown. */
export function tuneRuntime(): void {
  // The heap is nearly all live documents, and by default garbage may grow it to four times that.
  setFlagsFromString('--heap-growing-percent=30');
  // If a full collection finds none of Node's tick objects alive, V8 forgets their shape and makes every later one
  // the slow way, which slows every HTTP request. So one is kept for good.
  process.nextTick(() => {
    const tick = executionAsyncResource();
    process.once('exit', () => tick);
  });
}
