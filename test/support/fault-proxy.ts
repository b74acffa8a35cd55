import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';

/**
 * An HTTP proxy on loopback in front of a real peer. Set `proxy.fault` to one of the faults below, or to any
 * `(request, response, forward) => void`; unset it to end the fault. `seen` lists the requests.
 * For HTTPS, `serverTls` is what it presents, and `clientTls` what it uses towards the peer.
 */
export async function startFaultProxy(t, target, { serverTls, clientTls } = {}) {
  const proxy = { fault: undefined, seen: [] };
  const handle = (request, response) => {
    proxy.seen.push(`${request.method} ${request.url}`);
    const forward = (relay = pass) => {
      const options = {
        method: request.method,
        path: request.url,
        headers: request.headers,
        agent: false,
        ...clientTls,
      };
      const onward = (target.startsWith('https:') ? https : http).request(target, options);
      onward.on('response', (reply) =>
        relay(
          reply.on('error', () => response.destroy()),
          response,
        ),
      );
      onward.on('error', () => response.destroy());
      response.on('close', () => onward.destroy());
      request.pipe(onward);
    };
    if (proxy.fault) proxy.fault(request, response, forward);
    else forward();
  };
  const server = serverTls ? https.createServer(serverTls, handle) : http.createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  const { port } = server.address();
  return Object.assign(proxy, { port, url: serverTls ? `https://localhost:${port}` : `http://127.0.0.1:${port}` });
}

function pass(reply, response) {
  reply.pipe(response.writeHead(reply.statusCode, reply.headers));
}

export function cutMidReply(_request, _response, forward) {
  forward(async (reply, response) => {
    const body = Buffer.concat(await reply.toArray().catch(() => []));
    const { 'transfer-encoding': _, ...headers } = reply.headers;
    response.writeHead(reply.statusCode, { ...headers, 'content-length': body.length + 1 });
    response.write(body.subarray(0, body.length >> 1), () => response.destroy());
  });
}

export function neverAnswer() {}

export function answerWith(status, body, headers = { 'content-type': 'text/plain' }) {
  return (_request, response) => response.writeHead(status, headers).end(body);
}
