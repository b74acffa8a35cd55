import { finished, Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import Type from 'typebox';
import { Failure, messageOf } from '../../../base/failure.js';
import { decodeText } from '../../../base/text/decode.js';
import { formatTime, parseTime } from '../../../base/text/time.js';
import type { Fleet } from '../../../classifier/classifier.js';
import { type DocumentKey, parseDocumentKey } from '../../../fleet/document-key.js';
import { catchUp } from '../../../fleet/history/catch-up.js';
import { checkMayRead, mayReadDocument } from '../../../fleet/history/entries.js';
import { listHistory } from '../../../fleet/history/list-history.js';
import { HistoryPage, HistoryQuery, HistoryVersion, Purged, StateQuery } from '../../../fleet/history/shapes.js';
import { linesOfState, stateAt } from '../../../fleet/history/state-at.js';
import type { History } from '../../../store/history/history.js';
import type { HistoryFile } from '../../../store/history/history-file.js';
import { prefersJson } from '../accept.js';
import type { Routes } from '../api.js';
import { CertnameParams } from '../schemas.js';

const LINES = 'application/x-ndjson';

const listing = {
  summary: 'Changes to hosts and groups, newest first, and the gaps in which some may have been missed',
  description: "A host's list includes the changes to its groups. A limited caller gets its own hosts.",
  querystring: HistoryQuery,
  response: { 200: HistoryPage },
};

const version = {
  summary: 'One past version of a document',
  params: Type.Object({ id: Type.String({ description: 'The `version` or `previous` of a change' }) }),
  response: {
    200: {
      description: 'The bytes as they were stored, or by Accept their text',
      content: { 'application/yaml': { schema: Type.Unknown() }, 'application/json': { schema: HistoryVersion } },
    },
  },
};

const state = {
  summary: 'One document, or every host and group, as at a time',
  description:
    'The first JSON line has `at`, `count`, `gaps` and `purged`. `count` lines follow, each with folder, name and ' +
    'base64. A time that the history does not know gives 409.',
  querystring: StateQuery,
  response: { 200: { description: 'JSON lines', content: { [LINES]: { schema: Type.Unknown() } } } },
};

const purging = { description: 'The current version stays.', response: { 200: Purged } };

/** `history` is undefined for a service with no --state-dir. */
export function historyRoutes(history: History | undefined, fleet: Fleet): Routes {
  const configured = (): History => {
    if (history) return history;
    throw new Failure('unconfigured', 'this service keeps no history; start it with --state-dir');
  };
  /** The file stays open until the reply has been sent. */
  const openFor = async (reply: FastifyReply): Promise<HistoryFile> => {
    const file = await configured().open();
    finished(reply.raw, () => file.release().catch(() => undefined));
    return file;
  };
  const purge = async (request: FastifyRequest, document: DocumentKey): Promise<Purged> => {
    const { folder, name } = document;
    await catchUp(fleet.documents, document);
    const erased = await configured().purge(folder, name, request.caller.name);
    request.audit({ name: `${folder}/${name}`, outcome: 'purged' });
    return { erased };
  };

  return (api) => {
    const access = { needs: ['read'], on: 'some' } as const;
    api.get('/v1/history', { config: { access }, schema: listing }, async (request, reply) => {
      const { caller, query } = request;
      const document = documentIn(query);
      const since = query.since === undefined ? undefined : timeIn('since', query.since);
      if (document) checkMayRead(caller, document);
      if (history && query.before === undefined) await catchUp(fleet.documents, document);
      const page = await listHistory(await openFor(reply), fleet, caller, { ...query, document, since });
      const groups = document?.folder === 'host' ? groupsShownIn(page) : undefined;
      if (query.texts && (!document || groups)) request.audit({ what: 'history.list', outcome: 'read', groups });
      return { ...page, unrecorded: history?.unrecorded() };
    });

    api.get('/v1/history/versions/:id', { config: { access }, schema: version }, async (request, reply) => {
      const file = await openFor(reply);
      const id = Number(request.params.id);
      const row = file.index.countUpTo('id', id) - 1;
      const record = row >= 0 && file.index.id(row) === id ? await file.record(row) : undefined;
      if (!record || 'gap' in record || !record.bytes) {
        throw new Failure('unknown', 'the history has no such version; it may have been purged, or dropped by a limit');
      }
      if (!mayReadDocument(request.caller, record)) {
        const cause = `${request.caller.name} lacks the read right for this version's document`;
        throw new Failure('forbidden', `${cause}; grant it in the access file`);
      }
      const { folder, name, time, bytes } = record;
      if (prefersJson(request.headers.accept)) {
        return { folder, name, time: formatTime(time), text: decodeText(bytes).text, base64: bytes.toString('base64') };
      }
      reply.type('application/yaml');
      return bytes;
    });

    const config = { access, action: 'history.state' };
    api.get('/v1/history/state', { config, schema: state }, async (request, reply) => {
      const document = documentIn(request.query);
      const at = timeIn('at', request.query.at);
      checkMayRead(request.caller, document);
      if (history) await catchUp(fleet.documents, document);
      const file = await openFor(reply);
      const { state, rows } = await stateAt(file, at, document);
      request.audit({ name: document && `${document.folder}/${document.name}`, outcome: 'read', reason: state.at });
      reply.type(LINES);
      const lines = linesOfState(file, { ...state, unrecorded: history?.unrecorded() }, rows);
      return Readable.from(lines, { highWaterMark: 1 });
    });

    const action = 'history.purge';
    const ofHost = {
      config: { access: { needs: ['write'], on: 'certname' }, action },
      schema: { ...purging, summary: "Erase a host's past versions", params: CertnameParams },
    } as const;
    api.delete('/v1/history/hosts/:certname', ofHost, (request) =>
      purge(request, parseDocumentKey(`host/${request.params.certname}`)),
    );
    const params = Type.Object({ name: CertnameParams.properties.certname });
    const ofGroup = {
      config: { access: { needs: ['write'], on: 'all' }, action },
      schema: { ...purging, summary: "Erase a group's past versions", params },
    } as const;
    api.delete('/v1/history/groups/:name', ofGroup, (request) =>
      purge(request, parseDocumentKey(`group/${request.params.name}`)),
    );
  };
}

function documentIn({ document }: { readonly document?: string }): DocumentKey | undefined {
  return document === undefined ? undefined : parseDocumentKey(document);
}

function timeIn(parameter: string, given: string): number {
  try {
    return parseTime(given);
  } catch (error) {
    throw new Failure('usage', `${parameter}: ${messageOf(error)}`);
  }
}

function groupsShownIn({ entries }: HistoryPage): string[] | undefined {
  const names = entries.flatMap((entry) =>
    entry.action !== 'gap' && entry.folder === 'group' && !entry.withheld ? entry.name : [],
  );
  return names.length > 0 ? [...new Set(names)] : undefined;
}
