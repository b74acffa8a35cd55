import { Readable } from 'node:stream';
import Type from 'typebox';
import { parseCertname } from '../../../base/text/certname.js';
import type { Fleet } from '../../../classifier/classifier.js';
import { LAYOUTS, renderVariables } from '../../../transfer/inventory/formats.js';
import { fillFromFleet, memberInFleet } from '../../../transfer/inventory/from-fleet.js';
import { Inventory } from '../../../transfer/inventory/inventory.js';
import { FORMATS } from '../../../transfer/inventory/values.js';
import { variablesOf } from '../../../transfer/inventory/variables.js';
import type { Routes } from '../api.js';
import { CertnameParams, markStale } from '../schemas.js';

const allow = Type.Optional(
  Type.String({ description: 'Comma-separated patterns of the ansible_* parameters that keep their names' }),
);

const headers = {
  'X-Enc-Unclassified': Type.Integer({ description: 'How many of its hosts cannot be classified' }),
  'X-Enc-Stale': Type.Integer({ description: 'Its age in seconds, when the store could not confirm it' }),
};

const listing = {
  summary: 'An Ansible inventory of the hosts that the caller may read',
  querystring: Type.Object({ format: Type.Optional(Type.Enum(FORMATS)), allow }),
  response: {
    200: {
      description: 'The inventory. A host that cannot be classified is in the group unclassified',
      headers,
      content: Object.fromEntries(FORMATS.map((format) => [LAYOUTS[format].mediaType, { schema: Type.Unknown() }])),
    },
  },
};

const showing = {
  summary: "One host's Ansible variables",
  params: CertnameParams,
  querystring: Type.Object({ allow }),
  response: {
    200: { description: 'The variables', headers, content: { 'application/json': { schema: Type.Unknown() } } },
  },
};

export function inventoryRoutes(fleet: Fleet): Routes {
  return (api) => {
    const anyReader = { access: { needs: ['read'], on: 'some' }, action: 'inventory.list' } as const;
    api.get('/v1/inventory', { config: anyReader, schema: listing }, async (request, reply) => {
      const { format = 'json', allow } = request.query;
      markStale(reply, await fleet.documents.settle());
      request.audit({ outcome: 'read' });
      const inventory = new Inventory(format, allow?.split(',') ?? []);
      await fillFromFleet(inventory, fleet, request.caller);
      const text = await inventory.finish();
      reply.header('x-enc-unclassified', inventory.unclassified.length).header('content-length', text.bytes);
      reply.type(`${LAYOUTS[format].mediaType}; charset=utf-8`);
      return Readable.from(text.chunks(), { highWaterMark: 1 });
    });

    const itsReader = { access: { needs: ['read'], on: 'certname' } } as const;
    api.get('/v1/inventory/:certname', { config: itsReader, schema: showing }, async (request, reply) => {
      const certname = parseCertname(request.params.certname);
      const { stale, ...pair } = await fleet.documents.lookUp(certname);
      const member = await memberInFleet(fleet, request.caller, certname, pair);
      markStale(reply, stale);
      reply.header('x-enc-unclassified', member.classification ? 0 : 1).type('application/json; charset=utf-8');
      return Buffer.from(`${renderVariables(variablesOf(member, request.query.allow?.split(',') ?? []), 'json')}\n`);
    });
  };
}
