import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual, promisify } from 'node:util';
import { loadPackageDefinition, Server, ServerCredentials } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { decode, ExtData, encode } from '@msgpack/msgpack';

const PROTOCOL = loadPackageDefinition(loadSync(fileURLToPath(new URL('protocol.proto', import.meta.url))));
/** How the protocol writes "known after apply". */
const UNKNOWN = new ExtData(0, Buffer.alloc(1));
const NESTING = { list: 2, set: 3 };
const ERROR = 1;

const unpack = ({ msgpack }) => decode(msgpack);
const pack = (value) => ({ msgpack: Buffer.from(encode(value)) });
const diagnose = (error) => [{ severity: ERROR, summary: error.message }];

function blockOf(fields = {}) {
  const all = Object.entries(fields).map(([name, field]) => ({ name, ...field }));
  return {
    attributes: all.filter(({ type }) => type).map((one) => ({ ...one, type: Buffer.from(JSON.stringify(one.type)) })),
    children: all
      .filter(({ nesting }) => nesting)
      .map(({ name, nesting, fields }) => ({ name, nesting: NESTING[nesting], block: blockOf(fields) })),
  };
}

function schemasOf(types) {
  return Object.fromEntries(Object.entries(types).map(([name, { fields }]) => [name, { block: blockOf(fields) }]));
}

function plan({ fields, replacedBy = () => [] }, before, after) {
  if (!after) return { value: pack(null) };
  const differs = (name) => !isDeepStrictEqual(before[name], after[name]);
  const replace = before ? replacedBy(after).filter(differs) : [];
  if (!before) for (const name of Object.keys(fields)) if (fields[name].computed) after[name] = UNKNOWN;
  return { value: pack(after), replace: replace.map((attribute) => ({ steps: [{ attribute }] })) };
}

/** An error with the member `created` leaves the resource in the state, tainted. */
async function apply(type, before, after) {
  try {
    if (!after) await type.delete?.(before);
    else if (before) await type.update?.(before, after);
    else Object.assign(after, await type.create(after));
    return { value: pack(after) };
  } catch (error) {
    return { value: pack(error.created ? { ...after, ...error.created } : before), diagnostics: diagnose(error) };
  }
}

/**
 * Serves one provider on a Unix socket until the test ends, and gives its entry for TF_REATTACH_PROVIDERS.
 * Terraform then starts no plugin, which saves seconds on each command and lets a test steer the provider.
 */
export async function serveProvider(t, socket, { settings, resources = {}, sources = {} }) {
  const accept = () => ({});
  const calls = {
    GetProviderSchema: () => ({
      provider: { block: blockOf(settings) },
      resources: schemasOf(resources),
      sources: schemasOf(sources),
    }),
    ValidateProviderConfig: accept,
    ValidateResourceConfig: accept,
    ValidateDataResourceConfig: accept,
    ConfigureProvider: accept,
    StopProvider: accept,
    UpgradeResourceState: ({ stored }) => ({ value: { json: stored.json } }),
    ReadResource: ({ type, value }) => read(resources[type], unpack(value)),
    ReadDataSource: ({ type, value }) => read(sources[type], unpack(value)),
    PlanResourceChange: ({ type, before, after }) => plan(resources[type], unpack(before), unpack(after)),
    ApplyResourceChange: ({ type, before, after }) => apply(resources[type], unpack(before), unpack(after)),
  };
  const read = async (type, value) => ({ value: pack({ ...value, ...(await type.read?.(value)) }) });
  const handlers = Object.entries(calls).map(([name, answer]) => [
    name,
    async ({ request }, reply) => {
      try {
        reply(null, await answer(request));
      } catch (error) {
        reply(error);
      }
    },
  ]);

  const server = new Server();
  server.addService(PROTOCOL.tfplugin6.Provider.service, Object.fromEntries(handlers));
  await promisify(server.bindAsync.bind(server))(`unix:${socket}`, ServerCredentials.createInsecure());
  t.teardown(() => server.forceShutdown());
  const address = { Network: 'unix', String: socket };
  return { Protocol: 'grpc', ProtocolVersion: 6, Pid: process.pid, Test: true, Addr: address };
}
