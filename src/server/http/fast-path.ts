import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Gate } from '../../access/caller.js';
import { isCertname } from '../../base/text/certname.js';
import type { Classifier } from '../../classifier/classifier.js';
import type { Facts } from '../../classifier/sources/facts.js';
import type { LookupObserver } from '../metrics/lookups.js';
import { prefersJson } from './accept.js';
import { whyFactsAreForeign } from './asker.js';
import { mayRead } from './guard.js';
import { MEDIA_TYPES } from './routes/enc.js';

const PATH = '/v1/enc/';

/** Answers a request and returns true, or leaves it untouched. */
export type FastPath = (request: IncomingMessage, response: ServerResponse) => boolean;

/**
 * Sends an answer that is ready in memory without entering Fastify. docs/performance.md has what that gains.
 * It never refuses: anything but an allowed, cached, YAML answer is left to the route.
 */
export function fastPath(gate: Gate, classifier: Classifier, facts: Facts, observe: LookupObserver): FastPath {
  return (request, response) => {
    if (request.method !== 'GET' || !request.url?.startsWith(PATH)) return false;
    const began = performance.now();
    const certname = request.url.slice(PATH.length);
    if (!isCertname(certname) || certname !== certname.toLowerCase()) return false;
    const lookup = classifier.cached(certname);
    if (!lookup || prefersJson(request.headers.accept) || !mayRead(gate, request, certname)) return false;
    if (lookup.usedFacts && whyFactsAreForeign(facts, request, certname)) return false;
    observe(certname, lookup, performance.now() - began);
    response.writeHead(200, {
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      'x-enc-warnings': String(lookup.warnings),
      'content-type': MEDIA_TYPES.yaml,
      'content-length': String(Buffer.byteLength(lookup.answer)),
    });
    response.end(lookup.answer);
    return true;
  };
}
