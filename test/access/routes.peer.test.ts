import { subscribe } from 'node:diagnostics_channel';
import { Agent } from 'node:https';
import { join } from 'node:path';
import { pino } from 'pino';
import t from 'tap';
import { resolveSettings } from '../../src/base/settings/setting.js';
import { startService } from '../../src/server/compose.js';
import { serveSettings } from '../../src/server/settings.js';
import { needs } from '../support/peers.js';
import { scratch } from '../support/scratch.js';
import { request } from '../support/service.js';
import { accessFile } from './callers.js';
import { makePki } from './pki.js';
import { ROUTE_RULES } from './route-rules.js';

const PATTERNS = { all: '*', name: '*.ours.test', some: '*.theirs.test' };
const PARAMETERS = { certname: 'web1.ours.test', name: 'web1.ours.test', folder: 'host' };
const EVERY_RIGHT = ['read', 'write', 'revoke'];

/** A caller holds its `rights` for `all` names, for the `name` that is asked about, or for `some` others. */
function expected(rule, { rights, scope }) {
  if (rule === 'public') return 'allowed';
  if (!rights) return 401;
  if (rule === 'known') return 'allowed';
  const [needed, given] = rule.split(' ');
  const on = given === 'granted' ? (rights.includes(needed) ? 'name' : 'all') : given;
  const widths = ['some', 'name', 'all'];
  const holds = needed
    .split('+')
    .every((right) => rights.includes(right) || (right === 'classify' && rights.includes('read')));
  return holds && widths.indexOf(scope) >= widths.indexOf(on) ? 'allowed' : 403;
}

if (needs(t, 'openssl')) {
  const pki = await makePki(t);
  const rightsOf = ({ rights, scope }) => Object.fromEntries(rights.map((right) => [right, PATTERNS[scope]]));
  const byToken = [[], ['classify'], ['read'], ['write'], ['revoke'], ['revoke', 'write'], EVERY_RIGHT].flatMap(
    (rights) => Object.keys(PATTERNS).map((scope) => ({ name: [...rights, scope].join('-'), rights, scope })),
  );
  const ops = { name: 'ops', rights: EVERY_RIGHT, scope: 'name' };
  const revoked = await pki.issue('ops.test', { file: 'revoked' });
  await pki.revoke(revoked);
  const callers = [
    ...byToken.map((caller) => ({ ...caller, token: caller.name })),
    { name: 'the admin token', token: 'admin-secret', rights: EVERY_RIGHT, scope: 'all' },
    { ...ops, tls: (await pki.issue('ops.test')).tls },
    { name: "the node's own certificate", tls: (await pki.issue(PARAMETERS.certname)).tls, rights: [] },
    { name: 'a revoked certificate', tls: revoked.tls },
    { name: 'an unknown token', token: 'unknown' },
    { name: 'no credential' },
  ];
  const listed = [...byToken, { ...ops, certificate: 'ops.test' }];
  const dir = scratch(t, {
    access: accessFile(
      ...listed.map((one) => ({ name: one.name, certificate: one.certificate, rights: rightsOf(one) })),
    ),
  });

  // Fastify's own hook sees every route, those left out of /openapi.json too.
  const routes = [];
  subscribe('fastify.initialization', ({ fastify }) =>
    fastify.addHook('onRoute', ({ method, url }) => routes.push(...[method].flat().map((verb) => [verb, url]))),
  );
  const lines = [];
  const log = pino({ level: 'silent' }, { write: (line) => lines.push(JSON.parse(line)) });
  const flags = { dir, accessFile: join(dir, 'access'), listen: '127.0.0.1:0', tlsCa: pki.caCert, tlsCrl: pki.crl };
  const given = Object.entries({ ...flags, tlsCert: pki.server.cert, tlsKey: pki.server.key });
  const env = { PUPPET_ENC_ADMIN_TOKEN: 'admin-secret' };
  const settings = resolveSettings(serveSettings, Object.fromEntries(given.map(([key, value]) => [key, [value]])), env);
  const service = await startService(settings, env, log);
  t.teardown(() => service.stop());
  const rowOf = ([method, url]) => `${method === 'HEAD' ? 'GET' : method} ${url}`;

  t.test('every route has a row in route-rules.ts, and every row a route', async (t) => {
    t.strictSame([...new Set(routes.map(rowOf))].sort(), Object.keys(ROUTE_RULES).sort());
  });

  for (const caller of callers) {
    t.test(`each route treats ${caller.name} as its row says, and audits each refusal once`, async (t) => {
      const agent = new Agent({ keepAlive: true, ...pki.trust, ...caller.tls });
      t.teardown(() => agent.destroy());
      const [found, wanted] = [{}, {}];
      for (const route of routes.filter((one) => rowOf(one) in ROUTE_RULES)) {
        const [method, url] = route;
        const path = url.replace(/:(\w+)/g, (_, parameter) => PARAMETERS[parameter] ?? 'any');
        lines.length = 0;
        const { status } = await request(service.urls[0], path, { method, agent, token: caller.token });
        const audits = lines.filter((line) => line.audit && line.outcome === 'refused').length;
        found[route] = status === 401 || status === 403 ? [status, audits] : 'allowed';
        const verdict = expected(ROUTE_RULES[rowOf(route)], caller);
        wanted[route] = verdict === 'allowed' ? verdict : [verdict, 1];
      }
      t.strictSame(found, wanted);
    });
  }
}
