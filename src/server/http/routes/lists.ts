import type { Fleet } from '../../../classifier/classifier.js';
import { listGroups, listHosts } from '../../../fleet/lists.js';
import { GroupPage, HostPage, ListQuery } from '../../../fleet/shapes.js';
import type { Routes } from '../api.js';
import { markStale } from '../schemas.js';

export function listRoutes(fleet: Fleet): Routes {
  return (api) => {
    const access = { needs: ['read'], on: 'some' } as const;
    const hosts = {
      summary: 'A page of the hosts that the caller may read, by name, each with its merged classes',
      description: 'A node with no host key is listed once this service has classified it.',
      querystring: ListQuery,
      response: { 200: HostPage },
    };
    api.get('/v1/hosts', { config: { access, action: 'host.list' }, schema: hosts }, async (request, reply) => {
      markStale(reply, await fleet.documents.settle());
      request.audit({ outcome: 'read' });
      return listHosts(fleet, request.caller, request.query);
    });

    const groups = {
      summary: 'A page of groups, by name',
      description: 'A caller limited to some names sees the groups that those hosts are in.',
      querystring: ListQuery,
      response: { 200: GroupPage },
    };
    api.get('/v1/groups', { config: { access, action: 'group.list' }, schema: groups }, async (request, reply) => {
      markStale(reply, await fleet.documents.settle());
      request.audit({ outcome: 'read' });
      return listGroups(fleet, request.caller, request.query);
    });
  };
}
