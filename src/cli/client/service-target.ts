import { Failure } from '../../base/failure.js';
import type { Finding } from '../../documents/types.js';
import type { Written } from '../../fleet/shapes.js';
import type { DocumentFolder } from '../../store/mirror/documents.js';
import { decodeListing } from '../../transfer/listing.js';
import type { Change, Contents, Target } from '../../transfer/target.js';
import { type ApiClient, apiPath } from './api-client.js';

/** Works through the service, and so under its access rules and into its audit log. */
export class ServiceTarget implements Target {
  readonly description: string;
  readonly #client: ApiClient;

  constructor(client: ApiClient) {
    this.#client = client;
    this.description = `the service at ${client.url}`;
  }

  async read(folder: DocumentFolder): Promise<Contents> {
    const { body } = await this.#client.send('GET', apiPath`/v1/documents/${folder}`);
    return decodeListing(body, this.#client.url);
  }

  async apply(
    { folder, name, before, after }: Change,
    verbatim: boolean,
    warn: (warning: Finding) => void,
  ): Promise<boolean> {
    const path = verbatim ? apiPath`/v1/documents/${folder}/${name}` : apiPath`/v1/${folder}s/${name}`;
    const headers: Record<string, string> = before ? { 'if-match': `"${before.version}"` } : { 'if-none-match': '*' };
    try {
      const request = [after ? 'PUT' : 'DELETE', path, { headers, body: after }] as const;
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
