import type { IncomingMessage } from 'node:http';
import type { FastifyRequest } from 'fastify';
import type { AccessRule, Caller, Gate, Right } from '../../access/caller.js';
import { Failure } from '../../base/failure.js';
import { parseCertname } from '../../base/text/certname.js';
import { isLoopback } from '../../base/text/loopback.js';
import type { Api } from './api.js';

/** Denies by default: every route must carry a rule, and it is checked before the body is read. */
export function guardRoutes(api: Api, gate: Gate): void {
  api.decorateRequest('caller');
  api.addHook('onRoute', (route) => {
    if (!route.config?.access) throw new Error(`${route.method} ${route.url} has no access rule`);
  });
  api.addHook('onRequest', (request, _reply, done) => {
    refuseForeignHost(gate, request.raw);
    const rule = request.routeOptions.config.access;
    if (rule !== 'public') request.caller = gate.identify(request.raw);
    if (rule !== undefined && rule !== 'public') enforce(rule, request, gate);
    done();
  });
}

/** Whether the guard would let a request have a node's ENC answer. It is for code that leaves every refusal to the routes. */
export function mayRead(gate: Gate, request: IncomingMessage, certname: string): boolean {
  try {
    refuseForeignHost(gate, request);
    return gate.identify(request).may('classify', certname);
  } catch {
    return false;
  }
}

/** With no credential, a web page could otherwise read the service by pointing its own name at 127.0.0.1. */
function refuseForeignHost(gate: Gate, request: IncomingMessage): void {
  if (!gate.open) return;
  const { host } = request.headers;
  if (host === undefined || isLoopback(host.replace(/:\d*$/, '')) || request.socket.localPort === undefined) return;
  const fix = 'use localhost or 127.0.0.1, or set PUPPET_ENC_ADMIN_TOKEN or --access-file';
  throw new Failure('forbidden', `the Host header names another machine, and no credential is configured; ${fix}`);
}

function enforce(rule: Exclude<AccessRule, 'public'>, request: FastifyRequest, gate: Gate): void {
  const { caller } = request;
  const { parseName = parseCertname } = rule;
  const isNamed = rule.on === 'certname' || rule.on === 'granted';
  const certname = isNamed ? parseName((request.params as { certname: string }).certname) : '';
  const lacking = rule.needs.find((right) => !holds(caller, right, rule.on, certname));
  if (lacking === undefined) return;
  if (gate.open) {
    const fix = 'start it with PUPPET_ENC_ADMIN_TOKEN or --access-file';
    throw new Failure('forbidden', `the service is read-only, because no credential is configured; ${fix}`);
  }
  const scope = {
    certname: ` for ${certname}`,
    granted: ` for ${certname}, or read for every name`,
    all: ' for every name',
    some: '',
  }[rule.on];
  throw new Failure('forbidden', `${caller.name} lacks the ${lacking} right${scope}; grant it in the access file`);
}

function holds(caller: Caller, right: Right, on: Exclude<AccessRule, 'public'>['on'], certname: string): boolean {
  if (on === 'granted') return caller.wasGranted(right, certname) || caller.mayAll(right);
  if (on === 'certname') return caller.may(right, certname);
  return on === 'all' ? caller.mayAll(right) : caller.maySome(right);
}
