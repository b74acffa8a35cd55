import type { FastifyContextConfig, FastifyRequest } from 'fastify';
import Type, { type Static, type TObject } from 'typebox';
import { Failure } from '../../../base/failure.js';
import { parseCertname } from '../../../base/text/certname.js';
import type { Fleet } from '../../../classifier/classifier.js';
import { parseGroupName } from '../../../fleet/document-key.js';
import { etagOf, matchesTags } from '../../../fleet/preconditions.js';
import { describeDocument, fetchDocument } from '../../../fleet/reading.js';
import type { Reviewer } from '../../../fleet/review.js';
import { ImpactQuery, Preview, StoredDocument, Written } from '../../../fleet/shapes.js';
import type { WriteOptions, Writer } from '../../../fleet/writer.js';
import type { DocumentFolder } from '../../../store/mirror/documents.js';
import { prefersJson } from '../accept.js';
import type { Routes } from '../api.js';
import { bodyOf } from '../body.js';
import { CertnameParams, markStale } from '../schemas.js';

interface Kind {
  readonly path: string;
  readonly params: TObject;
  /** A group reaches any host, so reading or writing one takes the right for every name. */
  readonly on: 'certname' | 'all';
  nameIn(request: FastifyRequest): string;
}

const KINDS: Readonly<Record<DocumentFolder, Kind>> = {
  host: {
    path: 'hosts/:certname',
    params: CertnameParams,
    on: 'certname',
    nameIn: ({ params }) => parseCertname((params as { certname: string }).certname),
  },
  group: {
    path: 'groups/:name',
    params: Type.Object({ name: CertnameParams.properties.certname }),
    on: 'all',
    nameIn: ({ params }) => parseGroupName((params as { name: string }).name),
  },
};

const BODY: FastifyContextConfig['body'] = {
  description: 'The document, as YAML or JSON. The media type is ignored',
  types: ['application/yaml', 'application/json'],
};

const WriteQuery = Type.Object({
  dry_run: Type.Optional(Type.Boolean({ description: 'Change nothing, and show the impact. Needs read too' })),
  strict: Type.Optional(Type.Boolean({ description: 'Refuse on warnings too' })),
  job: Type.Optional(Type.Literal('revert', { description: 'The command, for the audit log' })),
  ...ImpactQuery.properties,
});

const Conditions = Type.Object({
  'if-match': Type.Optional(Type.String({ description: 'The ETag that the document must have, or *' })),
  'if-none-match': Type.Optional(Type.String({ description: '* to create and never replace' })),
});

const Stored = {
  description: 'The bytes as stored, or by Accept their text and findings',
  headers: { ETag: Type.String() },
  content: { 'application/yaml': { schema: Type.Unknown() }, 'application/json': { schema: StoredDocument } },
};

export function documentRoutes(folder: DocumentFolder, fleet: Fleet, reviewer: Reviewer, writer: Writer): Routes {
  const { path, params, on, nameIn } = KINDS[folder];
  const write = { params, querystring: WriteQuery, headers: Conditions };
  const writes = (verb: string): FastifyContextConfig => ({
    access: { needs: ['write'], on },
    action: `${folder}.${verb}`,
  });
  const audited = async (
    request: FastifyRequest,
    change: (options: WriteOptions) => Promise<Written>,
  ): Promise<Written> => {
    let groups: readonly string[] | undefined;
    const onGroups = (names: readonly string[]): void => {
      if (names.length > 0) groups = names;
    };
    const written = await change({ onGroups });
    const { job } = request.query as Static<typeof WriteQuery>;
    const named = job && { what: `document.${job}`, name: `${folder}/${nameIn(request)}` };
    if (written.dry_run) request.audit({ outcome: 'dry-run', groups });
    else request.audit({ ...named, outcome: written.outcome === 'deleted' ? 'deleted' : 'stored' });
    return written;
  };
  const optionsOf = (
    { caller, headers }: FastifyRequest,
    name: string,
    query: Static<typeof WriteQuery>,
  ): WriteOptions => {
    const { dry_run: dryRun, strict, limit } = query;
    if (dryRun && !(folder === 'host' ? caller.may('read', name) : caller.maySome('read'))) {
      throw new Failure('forbidden', `a dry run shows classifications, which ${caller.name} may not read; grant read`);
    }
    const conditions = { ifMatch: headers['if-match'], ifNoneMatch: headers['if-none-match'] };
    return { ...conditions, dryRun, strict, limit, reader: dryRun ? caller : undefined, caller: caller.name };
  };

  return (api) => {
    const reading = { summary: `A stored ${folder} document`, params, response: { 200: Stored, 304: Type.Null() } };
    api.get(`/v1/${path}`, { config: { access: { needs: ['read'], on } }, schema: reading }, async (request, reply) => {
      const { entry, stale } = await fetchDocument(fleet, folder, nameIn(request));
      markStale(reply, stale);
      reply.header('etag', etagOf(entry));
      if (prefersJson(request.headers.accept)) return describeDocument(fleet, folder, entry);
      if (matchesTags(request.headers['if-none-match'] ?? '', entry)) return reply.code(304).send(null);
      reply.type('application/yaml');
      return entry.bytes;
    });

    const putting = {
      summary: `Validate a ${folder} document, and store it as written`,
      description: '422 for an invalid document, a missing group or a cycle; 412 for a failed condition.',
      response: { 200: Written, 201: Written },
    };
    const put = { config: { ...writes('put'), body: BODY }, schema: { ...write, ...putting } };
    api.put(`/v1/${path}`, put, async (request, reply) => {
      const name = nameIn(request);
      const options = optionsOf(request, name, request.query);
      const written = await audited(request, (more) =>
        writer.put(folder, name, bodyOf(request), { ...options, ...more }),
      );
      if (written.etag) reply.header('etag', written.etag);
      if (written.outcome === 'created' && !written.dry_run) reply.code(201);
      return written;
    });

    const deleting = {
      summary: `Delete a ${folder} document`,
      description: folder === 'host' ? 'The certificate stays.' : '409 while a host lists it or a group is its child.',
      response: { 200: Written },
    };
    api.delete(`/v1/${path}`, { config: writes('delete'), schema: { ...write, ...deleting } }, async (request) => {
      const name = nameIn(request);
      const options = optionsOf(request, name, request.query);
      return audited(request, (more) => writer.delete(folder, name, { ...options, ...more }));
    });

    const previewing = {
      summary: `What a ${folder} document would do, without storing it`,
      description:
        'An invalid document gives 200 with its errors. The impact holds only hosts that the caller may read.',
      params,
      querystring: ImpactQuery,
      response: { 200: Preview },
    };
    const config = {
      access: { needs: ['read'], on: folder === 'host' ? on : 'some' },
      action: `${folder}.preview`,
      body: BODY,
    } as const;
    api.post(`/v1/preview/${path}`, { config, schema: previewing }, async (request, reply) => {
      const name = nameIn(request);
      const { documents } = fleet;
      markStale(reply, await documents.settle());
      const current = (folder === 'host' ? documents.hosts : documents.groups).find(name);
      const onGroups = (groups: readonly string[]): void => {
        if (groups.length > 0) request.audit({ outcome: 'read', groups });
      };
      const options = { reader: request.caller, limit: request.query.limit, onGroups };
      return reviewer.review({ folder, name, current, bytes: bodyOf(request) }, options);
    });
  };
}
