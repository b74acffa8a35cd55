// The container's health check: exits 0 if the first address in PUPPET_ENC_LISTEN is ready.
import { once } from 'node:events';
import { parseListenAddress } from '../dist/base/listen-address.js';

const { PUPPET_ENC_LISTEN, PUPPET_ENC_TLS_CERT } = process.env;
const { kind, path, host, port, plain } = parseListenAddress(PUPPET_ENC_LISTEN.split(',')[0].trim());
const { get } = await import(kind === 'tcp' && !plain && PUPPET_ENC_TLS_CERT ? 'node:https' : 'node:http');
const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host;
// The certificate names the service as others see it, and this request carries no secret.
const request = get({ socketPath: path, host: reachable, port, path: '/readyz', rejectUnauthorized: false });
const [response] = await once(request, 'response');
console.log(Buffer.concat(await response.toArray()).toString());
process.exitCode = response.statusCode === 200 ? 0 : 1;
