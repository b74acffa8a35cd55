import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { accessFile } from '../access/callers.js';
import { buildShim, COMPILER } from '../cli/shim/shims.js';
import { ADMIN } from '../fleet/serve.js';
import { startFaultProxy } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { PUPPET, usePuppet } from '../support/puppet.js';
import { SITE_TIER_OID } from '../support/puppetserver.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { keepsTheContract } from './contract.js';
import { askForCatalog, askForNode, compileAsTool } from './requests.js';

const TOKEN = 'the-token-of-the-terminus';
const PP_ROLE = '1.3.6.1.4.1.34380.1.1.13';

/** Classes that take whatever some answers give them, and a site.pp that shows each variable with its types. */
function codeFor(answers) {
  const classes = new Map();
  for (const [name, values] of answers.flatMap((answer) => Object.entries(answer.classes)))
    classes.set(name, new Set([...(classes.get(name) ?? []), ...Object.keys(values ?? {})]));
  const show = (title, value) => `notify { '${title}': message => String(${value}, '%p') }`;
  const definitions = [...classes].map(([name, set]) => {
    const parameters = [...set].map((parameter) => `$${parameter}`);
    return `class ${name} (${parameters.map((one) => `${one} = undef`).join()}) { ${show(name, `[${parameters}]`)} }`;
  });
  const variables = new Set(answers.flatMap((answer) => Object.keys(answer.parameters ?? {})));
  const shown = [...variables].filter((name) => /^[a-z]\w*$/.test(name) && name !== 'trusted');
  return [...definitions, show('variables', `[${shown.map((name) => `getvar('${name}')`)}]`)].join('\n');
}

if (needs(t, ...COMPILER, ...PUPPET)) {
  const home = scratch(t, {
    token: `${TOKEN}\n`,
    access: accessFile({ name: TOKEN, rights: { classify: '*' } }),
    'store/host/.keep': '',
  });
  const socket = `unix:${join(home, 'enc.sock')}`;
  const args = ['--dir', join(home, 'store'), '--access-file', join(home, 'access')];
  // It has neither --facts-dir nor the CA.
  const [puppet, service, shim] = await Promise.all([
    usePuppet(t),
    startService(t, [...args, '--listen', '127.0.0.1:0', '--listen', socket], {
      env: { PUPPET_ENC_ADMIN_TOKEN: ADMIN },
    }),
    buildShim(t),
  ]);
  const put = async (path, body) => {
    const reply = await service.request(`/v1/${path}`, { method: 'PUT', body });
    if (reply.status >= 300) throw new Error(`${path}: ${reply.text}`);
  };
  // Unlike the API, this takes invalid documents too.
  const store = (certname, document) => writeFiles(home, { [`store/host/${certname}.yaml`]: document });
  const site = { url: service.url, store };
  const connect = (settings = {}) =>
    puppet.configure({
      'puppet_enc.yaml': JSON.stringify({ url: socket, token_file: join(home, 'token'), timeout: 60, ...settings }),
    });

  await t.test("the terminus keeps the shim's contract", (t) =>
    keepsTheContract(t, { puppet, site, socket, connect, token: TOKEN }),
  );

  await t.test('every stored case gives the catalog or the reason that the shim gives', async (t) => {
    const cases = JSON.parse(readFileSync(new URL('../documents/fixtures/documents.json', import.meta.url), 'utf8'));
    const nameOf = (at) => `case${at}.${puppet.domain}`;
    const answers = [];
    for (const [at, { stored, stored_base64 }] of cases.entries()) {
      store(nameOf(at), stored ?? Buffer.from(stored_base64, 'base64'));
    }
    for (const at of cases.keys()) {
      const reply = await service.request(`/v1/enc/${nameOf(at)}`, { headers: { accept: 'application/json' } });
      if (reply.status === 200) answers.push(reply.json());
    }
    const environment = `${puppet.id}_cases`;
    puppet.deploy(environment, {
      'manifests/site.pp': codeFor(answers),
      'environment.conf': 'environment_timeout = unlimited\n',
    });
    for (const answer of answers) if (answer.environment) puppet.deploy(answer.environment, { 'modules/.keep': '' });

    const compileAll = async () => {
      const results = [];
      for (const at of cases.keys()) {
        const { status, text } = await compileAsTool(puppet, { certname: nameOf(at), environment, facts: { a: 1 } });
        // The text is compared, since parsing it would hide order, 1.0 and large integers.
        const catalog = text.replace(/"(version|catalog_uuid)":("[^"]*"|\d+)/g, '');
        results.push({ status, said: status === 200 ? catalog : /(?:enc-shim|puppet-enc): (.*)/.exec(text)?.[1] });
      }
      return results;
    };
    connect();
    const byTerminus = await compileAll();
    rmSync(join(puppet.directory, 'hooks', puppet.domain, 'puppet_enc.yaml'));
    puppet.configure({ external_nodes: `${shim} --url ${socket} --token-file ${home}/token` });
    const byShim = await compileAll();
    for (const [at, { name, means }] of cases.entries()) {
      t.match(byShim[at], { status: means ? 200 : 500, said: means ? '"Notify"' : nameOf(at) }, name);
      t.strictSame(byTerminus[at], byShim[at], `${name} is the same through the terminus`);
    }
  });

  await t.test("rules read the request's facts, and trusted data only when it is the node's own", async (t) => {
    const environment = `${puppet.id}_rules`;
    const rules = {
      debian: ['fact', 'os', 'family'],
      role: ['trusted', 'extensions', 'pp_role'],
      named: ['trusted', 'extensions', 'site_tier'],
      numbered: ['trusted', 'extensions', SITE_TIER_OID],
      external: ['trusted', 'external', 'cmdb', 'owner'],
    };
    const all = Object.keys(rules).sort();
    puppet.deploy(environment, { 'manifests/site.pp': all.map((name) => `class ${name} {}`).join('\n') });
    for (const [name, path] of Object.entries(rules)) {
      const match = ['and', ['~', 'name', '^(rules|by-tool)'], ['=', path, 'gold']];
      await put(`groups/${name}`, JSON.stringify({ match, classes: [name] }));
    }
    writeFileSync(join(home, 'cmdb'), `#!/bin/sh\necho '{"cmdb": {"owner": "gold"}}'\n`, { mode: 0o755 });
    puppet.configure({ trusted_external_command: join(home, 'cmdb') });
    t.teardown(() => rmSync(join(puppet.directory, 'hooks', puppet.domain, 'trusted_external_command')));
    const extensions = [PP_ROLE, SITE_TIER_OID].flatMap((oid) => ['-addext', `${oid}=ASN1:UTF8String:gold`]);
    const node = await puppet.enrol(`rules.${puppet.domain}`, extensions);
    const other = `by-tool.${puppet.domain}`;
    for (const certname of [node.certname, other]) await put(`hosts/${certname}`, `environment: ${environment}`);
    const facts = { os: { family: 'gold' } };
    const classesOf = (catalog) => (catalog.classes ? all.filter((name) => catalog.classes.includes(name)) : catalog);

    // The terminus would try again after a 503 until its time is up, so the proxy makes that status a final one.
    const proxy = await startFaultProxy(t, service.url);
    proxy.fault = (_request, _response, forward) =>
      forward((reply, response) =>
        reply.pipe(response.writeHead(reply.statusCode === 503 ? 422 : reply.statusCode, reply.headers)),
      );
    connect({ url: proxy.url });
    const refused = ({ status, text }) => `${status} ${text}`;
    t.match(refused(await askForCatalog(puppet, node, { environment })), /^500 .*needs the facts of rules/);
    t.match((await askForNode(puppet, node)).json(), { environment }, 'the first call needs no facts');
    t.strictSame(classesOf((await askForCatalog(puppet, node, { environment, facts })).json()), all);
    t.strictSame(classesOf((await askForCatalog(puppet, node, { environment })).json()), all, 'saved facts count');
    const changed = await askForCatalog(puppet, node, { environment, facts: { os: { family: 'tin' } } });
    t.strictSame(classesOf(changed.json()), all.slice(1));
    t.strictSame((await service.request(`/v1/hosts?name=${node.certname}`)).json().hosts[0].groups, all.slice(1));

    const noCertificate = /^500 .*needs the certificate of by-tool/;
    const asTool = { environment, facts, certname: other };
    t.match(refused(await askForCatalog(puppet, puppet.admin, asTool)), noCertificate, "a tool's own is not used");
    const trusted = { certname: other, extensions: { pp_role: 'gold' } };
    const forged = { ...asTool, facts: { ...facts, trusted } };
    t.match(refused(await compileAsTool(puppet, forged)), noCertificate, 'nor is a fact that is named trusted');
    t.strictSame(classesOf((await compileAsTool(puppet, { ...asTool, trusted })).json().catalog), ['debian', 'role']);
  });

  await t.test('an agent runs in its branch on the first try, and returns on the next plain run', async (t) => {
    const [live, branch] = [`${puppet.id}_live`, `${puppet.id}_branch`];
    const proof = join(home, 'proof');
    for (const name of [live, branch])
      puppet.deploy(name, { 'manifests/site.pp': `file { '${proof}': content => '${name}' }` });
    await put('groups/agents', `match: "agent*"\nenroll: true\nenvironment: ${live}`);
    await put(
      'groups/branches',
      'parent: agents\nmatch: ["~", [fact, agent_specified_environment], "."]\nenvironment: agent-specified',
    );
    connect();
    const certname = `agent.${puppet.domain}`;
    const machine = puppet.machine(certname, { agent_specified_environment: branch });
    const runs = async (...flags) => {
      const { status, output } = await machine.run(...flags);
      return { status, output, environment: status === 2 && readFileSync(proof, 'utf8') };
    };

    // A new agent that has its branch in puppet.conf first asks for its environment, and sends no facts with that.
    const fresh = await puppet.enrol(`agent2.${puppet.domain}`);
    t.match(
      (await askForNode(puppet, fresh, branch)).json(),
      { environment: branch },
      'it is not moved before its facts',
    );

    t.match(await runs('--environment', branch), { environment: branch });
    const plain = JSON.stringify({ name: certname, values: { fqdn: certname } });
    writeFiles(machine.home, { [`data/facts/${certname}.json`]: plain });
    t.match(await runs(), { environment: live });

    store(certname, 'environment: production\n\nclases: [base]\n');
    const broken = await runs();
    t.match(broken, {
      status: 1,
      output: new RegExp(`Error: .*puppet-enc: .*${certname}\\S*(:|,? line )3\\b.*clases`),
    });
    t.notMatch(broken.output, /Applied catalog/);
  });
}
