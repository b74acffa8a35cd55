import { setFlagsFromString } from 'node:v8';

/**
 * The heap is nearly all live documents, and by default V8 lets garbage grow it to as much as four times that.
 * Call this before the heap has grown. docs/performance.md has what it saves.
 */
export function tuneRuntime(): void {
  setFlagsFromString('--heap-growing-percent=25');
}
