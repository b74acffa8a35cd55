import { Readable } from 'node:stream';
import type { FastifyRequest } from 'fastify';
import Type from 'typebox';
import { Failure } from '../../../base/failure.js';
import { parseCertname } from '../../../base/text/certname.js';
import { ChangesPreview } from '../../../fleet/changes-preview.js';
import { changedMeanwhile } from '../../../fleet/preconditions.js';
import type { Reviewer } from '../../../fleet/review.js';
import { ImpactQuery } from '../../../fleet/shapes.js';
import type { Documents } from '../../../store/mirror/documents.js';
import { DOCUMENT_FOLDERS, type Store, type Write } from '../../../store/store.js';
import { MAX_TRANSACTION_BYTES } from '../../../store/transaction.js';
import { decodeChanges, MAX_PREVIEW_BYTES } from '../../../transfer/change-lines.js';
import { listFolder } from '../../../transfer/list-folder.js';
import { keyOf } from '../../../transfer/plan.js';
import { TARGET_FOLDERS, type TargetFolder } from '../../../transfer/target.js';
import type { Routes } from '../api.js';
import { bodyOf } from '../body.js';

const LINES = 'application/x-ndjson';

const folder = Type.Enum(['host', 'group']);
const params = Type.Object({ folder, name: Type.String({ description: 'As stored, capitals included' }) });
const ifMatch = Type.String({ pattern: '^"[^"]+"$', description: 'The version from the listing, in quotes' });

const querystring = Type.Object({
  job: Type.Optional(
    Type.String({ pattern: '^(restore|revert|sync [\\w.-]{1,100})$', description: 'The command, for the audit log' }),
  ),
});

const listing = {
  summary: 'Every stored host or group, byte for byte, straight from the store',
  description:
    'One JSON line for each document: name, version and base64. The listing is whole only if its last line has `end`; ' +
    'a store that fails midway gives `failure` there. A limited caller gets its own hosts and no groups.',
  params: Type.Object({ folder: Type.Enum(TARGET_FOLDERS, { description: 'source is what each sync wrote' }) }),
  response: { 200: { description: 'JSON lines', content: { [LINES]: { schema: Type.Unknown() } } } },
};

const putting = {
  summary: 'Store a document with no validation, as a restore does',
  description: 'It needs If-Match or If-None-Match, and gives 412 when that fails.',
  params,
  querystring,
  headers: Type.Object({ 'if-match': Type.Optional(ifMatch), 'if-none-match': Type.Optional(Type.Literal('*')) }),
  response: { 204: Type.Null() },
};

const deleting = {
  summary: 'Delete a document whatever depends on it, as a restore does',
  params,
  querystring,
  headers: Type.Object({ 'if-match': ifMatch }),
  response: { 204: Type.Null() },
};

const transacting = {
  summary: 'Make up to 64 conditional writes and deletes with no validation: all of them, or none',
  description: 'In Consul they take effect at one instant. The embedded store makes them one after another.',
  querystring,
  response: {
    200: Type.Object({
      versions: Type.Array(Type.Union([Type.String(), Type.Null()]), {
        description: 'One for each change that was made',
      }),
      conflict: Type.Optional(Type.Integer({ description: 'The change, counted from 0, whose condition failed' })),
    }),
  },
};

const previewing = {
  summary: 'What many changes would do together, without making them',
  description: 'A caller that may not read every name can send only its own hosts.',
  querystring: ImpactQuery,
  response: { 200: ChangesPreview },
};

const CHANGES = {
  description: 'A JSON line for each change: folder, name, the version that it replaces, and base64 unless it deletes',
  types: [LINES],
};

export function rawDocumentRoutes(store: Store, documents: Documents, reviewer: Reviewer): Routes {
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
      audit(request, { folder, name, bytes }, request.query.job);
      return reply.code(204).send(null);
    });

    const remove = { config: { access, action: 'document.prune' }, schema: deleting };
    api.delete('/v1/documents/:folder/:name', remove, async (request, reply) => {
      const { folder, name } = request.params;
      // A name such as ../enrolment/web1 would reach past the folder.
      parseCertname(name);
      if (!(await documents.delete(folder, name, versionIn(request), request.caller.name)))
        throw changedMeanwhile(store.locate(folder, name));
      audit(request, { folder, name }, request.query.job);
      return reply.code(204).send(null);
    });

    const transact = { access, action: 'document.transaction', body: CHANGES };
    api.post(
      '/v1/documents',
      { config: transact, schema: transacting, bodyLimit: 2 * MAX_TRANSACTION_BYTES },
      async (request) => {
        const writes = await decodeChanges(bodyOf(request), TARGET_FOLDERS);
        const { versions, conflict } = await documents.transact(writes, request.caller.name);
        for (const write of writes.slice(0, versions.length)) audit(request, write, request.query.job);
        const stale = conflict === undefined ? undefined : writes[conflict];
        if (stale)
          request.audit({ name: keyOf(stale), outcome: 'refused', reason: 'it has changed since it was read' });
        return { versions: [...versions], conflict };
      },
    );

    const preview = { access: anyReader.access, action: 'document.preview', body: CHANGES };
    api.post(
      '/v1/preview/documents',
      { config: preview, schema: previewing, bodyLimit: MAX_PREVIEW_BYTES },
      async (request) => {
        const changes = await decodeChanges(bodyOf(request), DOCUMENT_FOLDERS);
        const groups = new Set<string>();
        const onGroups = (names: readonly string[]): void => {
          for (const name of names) groups.add(name);
        };
        const previewed = await reviewer.reviewTogether(changes, request.caller, {
          limit: request.query.limit,
          onGroups,
        });
        request.audit({ outcome: 'read', groups: groups.size > 0 ? [...groups] : undefined });
        return previewed;
      },
    );
  };
}

function audit(request: FastifyRequest, write: Omit<Write<TargetFolder>, 'expected'>, job = 'restore'): void {
  const [command, source] = job.split(' ');
  request.audit({
    what: command === 'restore' && !write.bytes ? 'document.prune' : `document.${command}`,
    name: keyOf(write),
    outcome: write.bytes ? 'stored' : 'deleted',
    reason: source && `from the source ${source}`,
  });
}

function versionIn({ headers }: FastifyRequest): string | undefined {
  if ((headers['if-match'] === undefined) !== (headers['if-none-match'] === undefined))
    return headers['if-match']?.slice(1, -1);
  throw new Failure('usage', 'an unvalidated write needs one condition; send If-Match, or If-None-Match: * to create');
}
