/** Lets shared tasks run together, and an exclusive one only alone. They start in the order of asking. */
export class SharedLock {
  readonly #shared = new Set<Promise<unknown>>();
  #exclusive: Promise<unknown> = Promise.resolve();

  shared<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#exclusive.then(task, task);
    this.#shared.add(result);
    return result.finally(() => this.#shared.delete(result));
  }

  exclusive<T>(task: () => Promise<T>): Promise<T> {
    const result = Promise.allSettled([this.#exclusive, ...this.#shared]).then(task);
    this.#exclusive = result;
    return result;
  }
}
