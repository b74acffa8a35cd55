/**
 * Runs one task at a time. Callers that arrive during a run share the next one, so each
 * gets a result that was begun after it asked.
 */
export class Coalescer<T> {
  readonly #task: () => Promise<T>;
  readonly #onIdle: (() => void) | undefined;
  #running: Promise<T> | undefined;
  #next: Promise<T> | undefined;

  constructor(task: () => Promise<T>, onIdle?: () => void) {
    this.#task = task;
    this.#onIdle = onIdle;
  }

  run(): Promise<T> {
    if (this.#next) return this.#next;
    if (!this.#running) return this.#start();
    const start = (): Promise<T> => this.#start();
    this.#next = this.#running.then(start, start);
    return this.#next;
  }

  #start(): Promise<T> {
    this.#next = undefined;
    this.#running = this.#task().finally(() => {
      this.#running = undefined;
      if (!this.#next) this.#onIdle?.();
    });
    return this.#running;
  }
}
