import type { Setting } from './setting.js';

/** A setting with no variable, because a value left in the environment would change what a command acts on. */
export function flagOnly<T>(setting: Setting<T>): Setting<T> {
  return { ...setting, only: 'flag' };
}
