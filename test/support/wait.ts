import { setTimeout } from 'node:timers/promises';

/** Polls until `check` gives something truthy, and returns it. The limit only ends a test that would hang. */
export async function until(what, check, limitMs = 60_000) {
  const end = Date.now() + limitMs;
  for (let cause; ; await setTimeout(25)) {
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > end) throw new Error(`gave up waiting until ${what}`, { cause });
  }
}
