const MAX_BYTES = 256 * 1024;

/** One of our JSON objects at version 1. Each method throws an error that names the fault and quotes no value. */
export class StoredJson {
  readonly #fields: Readonly<Record<string, unknown>>;

  constructor(bytes: Buffer) {
    if (bytes.length > MAX_BYTES) throw new Error(`it is over the limit of ${MAX_BYTES} bytes`);
    try {
      this.#fields = JSON.parse(bytes.toString()) ?? {};
    } catch {
      throw new Error('it is not JSON');
    }
    if (this.#fields.version !== 1) throw new Error('its version is not 1, so it may need a newer puppet-enc');
  }

  text(name: string): string {
    const value = this.#fields[name];
    if (typeof value !== 'string') throw new Error(`its ${name} is not a string`);
    return value;
  }

  optionalText(name: string): string | undefined {
    return (this.#fields[name] ?? undefined) === undefined ? undefined : this.text(name);
  }

  /** In milliseconds. */
  time(name: string): number {
    const time = Date.parse(this.text(name));
    if (Number.isNaN(time)) throw new Error(`its ${name} is not a time`);
    return time;
  }

  numbers(name: string): number[] {
    const value = this.#fields[name];
    if (!Array.isArray(value) || !value.every(Number.isFinite)) throw new Error(`its ${name} is not a list of numbers`);
    return value;
  }

  flag(name: string): boolean {
    return this.#fields[name] === true;
  }
}

export function renderJson(fields: Readonly<Record<string, unknown>>): Buffer {
  return Buffer.from(`${JSON.stringify({ version: 1, ...fields })}\n`);
}
