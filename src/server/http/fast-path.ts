import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Gate } from '../../access/caller.js';
import { isCertname } from '../../base/text/certname.js';
import type { Lookup } from '../../classifier/classifier.js';
import { prefersJson } from './accept.js';
import { whyFactsAreForeign } from './asker.js';
import { mayRead } from './guard.js';
import { type Lookups, MEDIA_TYPES } from './routes/enc.js';

const PATH = '/v1/enc/';

/**
 * Sends an ordinary answer without entering Fastify. docs/performance.md has what that gains.
 * It never refuses: anything but an allowed, current, YAML answer for a stored host goes on to `route`.
 */
export function fastPath(gate: Gate, lookups: Lookups, route: RequestListener): RequestListener {
  const { classifier, fleet, observe, handedOver } = lookups;
  const send = (
    request: IncomingMessage,
    response: ServerResponse,
    certname: string,
    lookup: Lookup,
    began: number,
  ): void => {
    const isForeign = lookup.usedFacts && whyFactsAreForeign(fleet.sources.facts, request, certname);
    if (lookup.outcome !== 'classified' || lookup.stale || lookup.enrolledIn || isForeign) {
      handedOver.set(request, { lookup, began });
      route(request, response);
      return;
    }
    observe(certname, lookup, performance.now() - began);
    response.writeHead(200, {
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      'x-enc-warnings': String(lookup.warnings),
      'content-type': MEDIA_TYPES.yaml,
      'content-length': String(Buffer.byteLength(lookup.answer)),
    });
    response.end(lookup.answer);
  };
  return (request, response) => {
    const began = performance.now();
    const certname = certnameAskedBy(request);
    if (certname === undefined || !mayRead(gate, request, certname)) return route(request, response);
    const ready = classifier.cached(certname);
    if (ready) return send(request, response, certname, ready, began);
    classifier.classify(certname, 'yaml').then(
      (lookup) => send(request, response, certname, lookup, began),
      () => route(request, response),
    );
  };
}

function certnameAskedBy({ method, url, headers }: IncomingMessage): string | undefined {
  if (method !== 'GET' || !url?.startsWith(PATH) || prefersJson(headers.accept)) return undefined;
  const certname = url.slice(PATH.length);
  return isCertname(certname) && certname === certname.toLowerCase() ? certname : undefined;
}
