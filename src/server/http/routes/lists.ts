import type { Fleet } from '../../../classifier/classifier.js';
import { listGroups, listHosts } from '../../../fleet/lists.js';
import { GroupPage, HostPage, ListQuery } from '../../../fleet/shapes.js';
import type { Routes } from '../api.js';
import { markStale } from '../schemas.js';

export function listRoutes(fleet: Fleet): Routes {
  return (api) => {
    const config = { access: { needs: ['read'], on: 'some' } } as const;
    const hosts = {
      summary: 'A page of the stored hosts that the caller may read, by name, each with its merged classes',
      querystring: ListQuery,
      response: { 200: HostPage },
    };
    api.get('/v1/hosts', { config, schema: hosts }, async (request, reply) => {
      markStale(reply, await fleet.documents.settle());
      return listHosts(fleet, request.caller, request.query);
    });

    const groups = {
      summary: 'A page of groups, by name',
      description: 'A caller limited to some names sees the groups that those hosts are in.',
      querystring: ListQuery,
      response: { 200: GroupPage },
    };
    api.get('/v1/groups', { config, schema: groups }, async (request, reply) => {
      markStale(reply, await fleet.documents.settle());
      return listGroups(fleet, request.caller, request.query);
    });
  };
}
