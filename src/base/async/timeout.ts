const STEP_MS = 50;

/**
 * Calls back once this process has been able to listen for `ms`, and returns a function that cancels the wait.
 * A plain timer also counts the time in which the process was busy or had no CPU, as at start-up, and would then
 * blame a peer for a request that was not yet sent or a reply that was not yet read. Here a stall counts as one step.
 */
export function setListeningTimeout(onTimeout: () => void, ms: number): () => void {
  let steps = Math.ceil(ms / STEP_MS);
  const timer = setInterval(() => {
    if (--steps > 0) return;
    clearInterval(timer);
    onTimeout();
  }, STEP_MS);
  return () => clearInterval(timer);
}
