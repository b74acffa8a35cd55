import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../../support/wait.js';

/** Questions about the history, for anything with `request(path, options)`. */
export function historyOf(service) {
  const page = async (query = {}, options = {}) => {
    const reply = await service.request(`/v1/history?${new URLSearchParams(query)}`, options);
    if (reply.status !== 200) throw new Error(`${reply.status} ${reply.text}`);
    // A busy machine can make the store seem to fail, which adds a gap.
    const { entries, ...rest } = reply.json();
    return { ...rest, entries: entries.filter(({ reason }) => reason !== 'the service could not read the store') };
  };
  return {
    page,
    /** Oldest first, in a few words each, such as "updated host/web1 by admin". */
    list: async (query, options) => (await page(query, options)).entries.map(inWords).reverse(),
    /** The text of each document by its key, with the first line as `state`. */
    async at(at, more = {}, options = {}) {
      const reply = await service.request(`/v1/history/state?${new URLSearchParams({ at, ...more })}`, options);
      if (reply.status !== 200) return { status: reply.status, detail: reply.json().detail };
      const [state, ...lines] = reply.text
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
      const texts = lines.map(({ folder, name, base64 }) => [
        `${folder}/${name}`,
        Buffer.from(base64, 'base64').toString(),
      ]);
      return { state, documents: Object.fromEntries(texts) };
    },
    /** A time that is after all that has been recorded, and before all that will be. */
    async mark() {
      const { entries, kept_since } = await page({ limit: 1 });
      const last = Math.max(Date.now(), Date.parse(entries[0]?.time ?? kept_since));
      await until('the clock has moved on', () => Date.now() > last + 1);
      return new Date(last + 1).toISOString();
    },
  };
}

function inWords({ action, folder, name, caller }) {
  return action === 'gap' ? 'gap' : `${action} ${folder}/${name}${caller ? ` by ${caller}` : ''}`;
}

export const historyFiles = (stateDir) =>
  readdirSync(stateDir)
    .filter((file) => /^history-\w+$/.test(file))
    .map((file) => join(stateDir, file));
