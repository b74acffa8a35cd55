import { Failure } from '../../base/failure.js';
import type { Finding } from '../../documents/types.js';
import type { ChangesPreview } from '../../fleet/changes-preview.js';
import type { DocumentChange } from '../../fleet/review-changes.js';
import type { Written } from '../../fleet/shapes.js';
import type { DocumentFolder, Transacted, Write } from '../../store/store.js';
import { encodeChanges, MAX_PREVIEW_BYTES } from '../../transfer/change-lines.js';
import type { Content } from '../../transfer/content.js';
import { ListingReader } from '../../transfer/listing.js';
import type { Contents, Current, Job, Keep, Target, TargetFolder, Writing } from '../../transfer/target.js';
import { type ApiClient, apiPath } from './api-client.js';

/** Works through the service, and so under its access rules and into its audit log. */
export class ServiceTarget implements Target {
  readonly description: string;
  readonly #client: ApiClient;

  constructor(client: ApiClient) {
    this.#client = client;
    this.description = `the service at ${client.url}`;
  }

  async read<Kept extends Content = never>(
    folder: TargetFolder,
    advance: (count: number) => void,
    keep?: Keep<Kept>,
  ): Promise<Contents<Buffer | Kept>> {
    const listing = new ListingReader(this.#client.url, keep);
    await this.#client.send('GET', apiPath`/v1/documents/${folder}`, {
      onChunk: (chunk) => advance(listing.write(chunk)),
    });
    return listing.end();
  }

  async review(changes: readonly DocumentChange[], _current: Current, limit: number): Promise<ChangesPreview> {
    const body = encodeChanges(changes);
    if (body.length > MAX_PREVIEW_BYTES) {
      const cause = `the changes are over the ${MAX_PREVIEW_BYTES} bytes that a service checks at once`;
      throw new Failure('too-large', `${cause}; make fewer at a time, or work on the store with --consul or --dir`);
    }
    return this.#client.json('POST', '/v1/preview/documents', { body, query: { limit } });
  }

  transact(writes: readonly Write<TargetFolder>[], job: Job): Promise<Transacted> {
    return this.#client.json('POST', '/v1/documents', { body: encodeChanges(writes), query: { job } });
  }

  async apply(
    { folder, name, bytes, expected }: Write<DocumentFolder>,
    { job, verbatim }: Writing,
    warn: (warning: Finding) => void,
  ): Promise<boolean> {
    const path = verbatim ? apiPath`/v1/documents/${folder}/${name}` : apiPath`/v1/${folder}s/${name}`;
    const headers: Record<string, string> =
      expected === null ? { 'if-none-match': '*' } : { 'if-match': `"${expected}"` };
    // A restore is the default, and an older service would refuse the parameter.
    const query = { job: (verbatim ? job !== 'restore' : job === 'revert') && job };
    try {
      const request = [bytes ? 'PUT' : 'DELETE', path, { headers, query, body: bytes }] as const;
      if (verbatim) await this.#client.send(...request);
      else for (const warning of (await this.#client.json<Written>(...request)).warnings) warn(warning);
      return true;
    } catch (error) {
      if (error instanceof Failure && error.kind === 'changed') return false;
      throw error;
    }
  }

  close(): void {}
}
