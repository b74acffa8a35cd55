import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Gate } from '../../access/caller.js';
import { isCertname } from '../../base/text/certname.js';
import type { Classified, Lookup } from '../../classifier/classifier.js';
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
    sendAnswer(response, lookup);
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

/** The text that a large group shares goes out as it is, since copying it would cost more than the rest of the lookup. */
function sendAnswer(response: ServerResponse, { answer, warnings }: Classified): void {
  const pieces = typeof answer === 'string' ? [answer] : answer;
  let bytes = 0;
  for (const piece of pieces) bytes += Buffer.byteLength(piece);
  response.writeHead(200, {
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    'x-enc-warnings': String(warnings),
    'content-type': MEDIA_TYPES.yaml,
    'content-length': String(bytes),
  });
  for (const piece of pieces.slice(0, -1)) response.write(piece);
  response.end(pieces.at(-1));
}

function certnameAskedBy({ method, url, headers }: IncomingMessage): string | undefined {
  if (method !== 'GET' || !url?.startsWith(PATH) || prefersJson(headers.accept)) return undefined;
  const certname = url.slice(PATH.length);
  return isCertname(certname) && certname === certname.toLowerCase() ? certname : undefined;
}
