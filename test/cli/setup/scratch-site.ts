import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { resolveSettings } from '../../../src/base/settings/setting.js';
import { readCertificates } from '../../../src/certificates/ca/certificate.js';
import { readPuppetConf } from '../../../src/cli/doctor/puppet-conf.js';
import { setupSettings } from '../../../src/cli/setup/choices.js';
import { pathsUnder } from '../../../src/cli/setup/paths.js';
import { setUp } from '../../../src/cli/setup/set-up.js';
import { scratch, writeFiles } from '../../support/scratch.js';

export const DEBIAN = { puppet: 'usr/bin/puppet', conf: 'etc/puppet', server: 'etc/puppet/puppetserver' };
export const UPSTREAM = {
  puppet: 'opt/puppetlabs/bin/puppet',
  conf: 'etc/puppetlabs/puppet',
  server: 'etc/puppetlabs/puppetserver',
};

export const rule = (name, path, clients, more = 'type: path') =>
  `{ name: "${name}", match-request: { path: "${path}", ${more} }, ${clients}, sort-order: 500 }`;
const CLI = 'allow: { extensions: { pp_cli_auth: "true" } }';

/** An auth.conf with the stock rules that matter here, and these. */
export function authConf(...more) {
  const rules = [
    ...more,
    rule(
      'puppetlabs csr',
      '/puppet-ca/v1/certificate_request',
      'allow-unauthenticated: true',
      'type: path, method: [get, put]',
    ),
    rule('puppetlabs cert status', '/puppet-ca/v1/certificate_status', CLI, 'type: path, method: [get, put, delete]'),
    rule('puppetlabs cert clean', '/puppet-ca/v1/clean', CLI, 'type: path, method: put'),
    rule('puppetlabs deny all', '/', 'deny: "*"').replace('500', '999'),
  ];
  return `authorization: {\n  version: 1\n  rules: [\n${rules.join(',\n')}\n  ]\n}\n`;
}

/**
 * A puppetserver's files under a scratch root, with stand-ins for its CA, its users and systemd. `identity` is the key
 * and certificate that the CA issues. Each step is logged in `did`, and `failAt` makes one that matches it throw.
 */
export function scratchSite(t, identity, { layout = DEBIAN, files = {}, signed = [], hasSystemd = true } = {}) {
  const root = scratch(t, {
    [layout.puppet]: '',
    [`${layout.conf}/puppet.conf`]: '[main]\nserver = puppet\n',
    [`${layout.server}/conf.d/auth.conf`]: authConf(),
    [`${layout.server}/conf.d/puppetserver.conf`]: 'jruby-puppet: {\n  ruby-load-path: [/ruby]\n}\n',
    'ssl/certs/ca.pem': 'the CA',
    'module/lib/terminus.rb': '# Ruby',
    ...files,
  });
  const path = (file) => join(root, file);
  const { uid, gid } = userInfo();
  const site = {
    root,
    path,
    did: [],
    failAt: undefined,
    /** Called before each step. */
    onStep: () => {},
    users: new Set(['root']),
    running: false,
    enabled: false,
    /** The arguments of each chown. */
    chowns: [],
    lookups: 0,
    /** What puppetserver does with a request for its own node. */
    lookUp() {
      site.lookups++;
      return 'puppet.test is not a known node';
    },
    /** The certificate that the CA holds for the service. */
    held: undefined,
    read: (file) => readFileSync(path(file), 'utf8'),
    has: (file) => existsSync(path(file)),
    write: (more) => writeFiles(root, more),
    conf: (name) => readPuppetConf(path(`${layout.conf}/puppet.conf`)).get(name),
    /** Every file with its mode and bytes, and every folder. */
    contents: () =>
      Object.fromEntries(
        readdirSync(root, { recursive: true }).map((file) => {
          const stats = lstatSync(path(file));
          return [file, `${stats.mode.toString(8)} ${stats.isFile() ? readFileSync(path(file), 'latin1') : ''}`];
        }),
      ),
    async setup(flags = {}, env = {}) {
      const given = Object.entries(flags).map(([key, value]) => [key, [String(value)]]);
      let output = '';
      site.did = [];
      const status = await setUp(system, {
        choices: resolveSettings(setupSettings, Object.fromEntries(given), {}),
        env: { CC: 'absent', ...env },
        write: (text) => {
          output += text;
        },
        doctor: async () => true,
      });
      return { status, output };
    },
    apply: (flags = {}, env = {}) => site.setup({ dir: path('var/lib/puppet-enc/store'), apply: true, ...flags }, env),
    undo: () => site.setup({ undo: true, apply: true }),
  };
  const step = (name) => {
    site.did.push(name);
    site.onStep(name);
    if (site.failAt?.test(name)) throw new Error(`${name} failed`);
  };
  const printConfig = (args) => ({
    user: 'puppet',
    group: 'puppet',
    certname: 'puppet.test',
    localcacert: path('ssl/certs/ca.pem'),
    certdir: path('ssl/certs'),
    privatekeydir: path('ssl/private_keys'),
    cadir: path('ca'),
    autosign: site.conf('autosign') ?? path(`${layout.conf}/autosign.conf`),
    server_datadir: `${args[args.indexOf('--vardir') + 1]}/server_data`,
    lastrunfile: path('last_run_summary.yaml'),
  });
  const ca = {
    url: 'https://puppet.test:8140',
    client: {
      status: async () => site.held && { state: 'signed', fingerprint: readCertificates(site.held)[0].fingerprint },
      statuses: async () => ['puppet.test', ...signed].map((name) => (name.certname ? name : { certname: name })),
      certificate: async () => ({ extensions: new Map([['pp_role', 'web']]) }),
    },
    async issue() {
      step('issue');
      site.held = identity.cert;
      return identity;
    },
    async remove() {
      step('revoke');
      site.held = undefined;
    },
    lookUpSelf: async () => site.lookUp(),
    close: async () => {},
  };
  const system = {
    root,
    paths: pathsUnder(root),
    launcher: { node: '/usr/bin/node', bin: '/usr/lib/node_modules/puppet-enc/dist/bin.js' },
    module: path('module'),
    hasSystemd,
    async run(program, args) {
      if (program === path(layout.puppet)) return JSON.stringify(printConfig(args));
      const name = program === 'systemctl' ? args.join(' ') : program;
      if (name.startsWith('show ')) return site.enabled ? 'enabled\n' : 'disabled\n';
      step(name);
      if (program === 'chown') site.chowns.push(args.join(' '));
      if (/^(en|dis)able /.test(name)) site.enabled = name.startsWith('enable');
      if (program === 'useradd') site.users.add('puppet-enc');
      if (program === 'userdel') site.users.delete('puppet-enc');
      if (/^(restart|disable --now) puppet-enc$/.test(name)) site.running = name.startsWith('restart');
      return '';
    },
    user: async (name) => (site.users.has(name) ? { uid, gid } : undefined),
    groupId: async () => gid,
    mayRead: async () => true,
    openCa: async () => ca,
    isReady: async () => site.running,
    countLookups: async () => site.lookups,
    shimFault: async () => step('shim'),
  };
  return site;
}
