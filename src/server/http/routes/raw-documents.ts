import { Readable } from 'node:stream';
import type { FastifyRequest } from 'fastify';
import Type from 'typebox';
import { Failure } from '../../../base/failure.js';
import { parseCertname } from '../../../base/text/certname.js';
import { changedMeanwhile } from '../../../fleet/preconditions.js';
import type { Documents } from '../../../store/mirror/documents.js';
import type { Store } from '../../../store/store.js';
import { listFolder } from '../../../transfer/list-folder.js';
import type { Routes } from '../api.js';
import { bodyOf } from '../body.js';

const LINES = 'application/x-ndjson';

const folder = Type.Enum(['host', 'group']);
const params = Type.Object({ folder, name: Type.String({ description: 'As stored, capitals included' }) });
const ifMatch = Type.String({ pattern: '^"[^"]+"$', description: 'The version from the listing, in quotes' });

const listing = {
  summary: 'Every stored host or group, byte for byte, straight from the store',
  description:
    'One JSON line for each document: name, version and base64. The listing is whole only if its last line has `end`; ' +
    'a store that fails midway gives `failure` there. A limited caller gets its own hosts and no groups.',
  params: Type.Object({ folder }),
  response: { 200: { description: 'JSON lines', content: { [LINES]: { schema: Type.Unknown() } } } },
};

const putting = {
  summary: 'Store a document with no validation, as a restore does',
  description: 'It needs If-Match or If-None-Match, and gives 412 when that fails.',
  params,
  headers: Type.Object({ 'if-match': Type.Optional(ifMatch), 'if-none-match': Type.Optional(Type.Literal('*')) }),
  response: { 204: Type.Null() },
};

const deleting = {
  summary: 'Delete a document whatever depends on it, as a restore does',
  params,
  headers: Type.Object({ 'if-match': ifMatch }),
  response: { 204: Type.Null() },
};

export function rawDocumentRoutes(store: Store, documents: Documents): Routes {
  return (api) => {
    const anyReader = { access: { needs: ['read'], on: 'some' }, action: 'document.list' } as const;
    api.get('/v1/documents/:folder', { config: anyReader, schema: listing }, async (request, reply) => {
      await store.probe(request.params.folder);
      request.audit({ name: request.params.folder, outcome: 'read' });
      reply.type(LINES);
      return Readable.from(listFolder(store, documents, request.params.folder, request.caller), { highWaterMark: 1 });
    });

    const access = { needs: ['write'], on: 'all' } as const;
    const body = { description: 'Any bytes', types: ['application/octet-stream'] };
    const put = { config: { access, action: 'document.restore', body }, schema: putting };
    api.put('/v1/documents/:folder/:name', put, async (request, reply) => {
      const { folder, name } = request.params;
      const bytes = bodyOf(request);
      if (!(await documents.put(folder, name, bytes, versionIn(request) ?? null, request.caller.name))) {
        throw changedMeanwhile(store.locate(folder, name));
      }
      request.audit({ name: `${folder}/${name}`, outcome: 'stored' });
      return reply.code(204).send(null);
    });

    const remove = { config: { access, action: 'document.prune' }, schema: deleting };
    api.delete('/v1/documents/:folder/:name', remove, async (request, reply) => {
      const { folder, name } = request.params;
      // A name such as ../enrolment/web1 would reach past the folder.
      parseCertname(name);
      if (!(await documents.delete(folder, name, versionIn(request), request.caller.name)))
        throw changedMeanwhile(store.locate(folder, name));
      request.audit({ name: `${folder}/${name}`, outcome: 'deleted' });
      return reply.code(204).send(null);
    });
  };
}

function versionIn({ headers }: FastifyRequest): string | undefined {
  if ((headers['if-match'] === undefined) !== (headers['if-none-match'] === undefined))
    return headers['if-match']?.slice(1, -1);
  throw new Failure('usage', 'an unvalidated write needs one condition; send If-Match, or If-None-Match: * to create');
}
