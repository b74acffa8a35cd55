import { readFile } from 'node:fs/promises';
import type { FastifyReply } from 'fastify';
import Type from 'typebox';
import { Failure } from '../../../base/failure.js';
import { packagePath } from '../../../base/files/package-path.js';
import type { Routes } from '../api.js';

const ASSET_TYPES: ReadonlyMap<string, string> = new Map([
  ['main.js', 'text/javascript'],
  ['main.css', 'text/css'],
  ['icon.svg', 'image/svg+xml'],
]);

/** Trusted Types with no policy at all: no text can reach an HTML or script sink, even by a fault of ours. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

const HEADERS = {
  'content-security-policy': POLICY,
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
};

/** The files hold no data, so they are public: the page must load before anyone can sign in. */
export const consoleRoutes: Routes = (api) => {
  const config = { access: 'public' } as const;
  const response = { 200: Type.Unknown() };
  const page = { summary: 'The console', produces: ['text/html'], response };
  api.get('/', { config, schema: page }, (_request, reply) => send(reply, 'index.html', 'text/html'));

  const params = Type.Object({ file: Type.String() });
  const asset = { summary: "One of the console's files", produces: [...ASSET_TYPES.values()], params, response };
  api.get('/console/:file', { config, schema: asset }, async ({ params: { file } }, reply) => {
    const type = ASSET_TYPES.get(file);
    if (!type) throw new Failure('unknown', 'the console has no such file; open /');
    return send(reply, file, type);
  });
};

async function send(reply: FastifyReply, file: string, type: string): Promise<Buffer> {
  const bytes = await readFile(packagePath(`dist/console/${file}`));
  reply.headers(HEADERS).type(`${type}; charset=utf-8`);
  return bytes;
}
