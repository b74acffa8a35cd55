import { existsSync } from 'node:fs';
import { pause } from '../../base/async/pause.js';
import { Failure } from '../../base/failure.js';
import { packagePath } from '../../base/files/package-path.js';
import type { Owner } from '../../base/files/write-atomically.js';
import { ApiClient, type ApiReply } from '../client/api-client.js';
import { checkShim } from '../doctor/puppet.js';
import type { PuppetConf } from '../doctor/puppet-conf.js';
import { runAs, runCleanly } from '../doctor/run-as.js';
import { NO_CREDENTIAL } from '../doctor/service.js';
import { type Launcher, ownLauncher } from '../shim/wrappers.js';
import { INSTALLED, type Paths } from './paths.js';
import type { Site } from './site.js';
import { openSiteCa, type SiteCa } from './site-ca.js';

/** puppetserver's unit allows it five minutes to start. */
const COMMAND_LIMIT_MS = 420_000;
const REPLY_LIMIT_MS = 15_000;
const ASK_AGAIN_MS = 250;

/** The machine that is set up: all that `setup` asks of it or does to it, apart from its files. */
export interface System {
  readonly root: string;
  readonly paths: Paths;
  readonly launcher: Launcher;
  /** The Puppet module that the package ships. */
  readonly module: string;
  readonly hasSystemd: boolean;
  /** Gives a program's output, and throws if it fails. */
  run(program: string, args: readonly string[]): Promise<string>;
  /** A user's id, and that of its own group. */
  user(name: string): Promise<Owner | undefined>;
  groupId(name: string): Promise<number | undefined>;
  mayRead(user: string, path: string): Promise<boolean>;
  openCa(site: Site): Promise<SiteCa>;
  /** Whether the service is ready, or becomes so within this time. */
  isReady(withinMs: number): Promise<boolean>;
  /** How many lookups the service has answered or refused since it started. */
  countLookups(): Promise<number>;
  /** Why the shim that these settings name fails for puppetserver's user, if it does. */
  shimFault(conf: PuppetConf): Promise<string | undefined>;
}

export function thisSystem(): System {
  return {
    root: '/',
    paths: INSTALLED,
    launcher: ownLauncher(),
    module: packagePath('puppet'),
    hasSystemd: existsSync('/run/systemd/system'),
    run,
    user: async (name) => {
      const [uid, gid] = await idsIn('passwd', name);
      return uid === undefined || gid === undefined ? undefined : { uid, gid };
    },
    groupId: async (name) => (await idsIn('group', name))[0],
    mayRead: async (user, path) => (await runAs(user, 'test', ['-r', path])).status === 0,
    openCa: openSiteCa,
    isReady,
    countLookups,
    shimFault: async (conf) => {
      const { level, detail } = await checkShim(conf, {});
      return level === 'fail' ? detail : undefined;
    },
  };
}

async function run(program: string, args: readonly string[]): Promise<string> {
  const { status, stdout, stderr } = await runCleanly(program, args, COMMAND_LIMIT_MS);
  if (status === 0) return stdout;
  const said = (stderr.trim() || stdout.trim()).replace(/\s+/g, ' ').slice(0, 400);
  throw new Failure('unavailable', `\`${[program, ...args.slice(0, 2)].join(' ')}\` ended with ${status} (${said})`);
}

async function idsIn(database: 'passwd' | 'group', name: string): Promise<number[]> {
  const { stdout } = await runCleanly('getent', [database, name]);
  return stdout.split(':').slice(2, 4).map(Number);
}

async function isReady(withinMs: number): Promise<boolean> {
  for (const end = performance.now() + withinMs; ; await pause(ASK_AGAIN_MS)) {
    if ((await askService('/readyz').catch(() => undefined))?.status === 200) return true;
    if (performance.now() >= end) return false;
  }
}

async function countLookups(): Promise<number> {
  const counts = (await askService('/metrics')).body.toString().matchAll(/^puppet_enc_lookups_total\S* (\d+)$/gm);
  return [...counts].reduce((sum, [, count]) => sum + Number(count), 0);
}

function askService(path: string): Promise<ApiReply> {
  const settings = { ...NO_CREDENTIAL, url: `unix:${INSTALLED.socket}`, cacert: undefined, timeout: REPLY_LIMIT_MS };
  return new ApiClient(settings).exchange('GET', path, { headers: { connection: 'close' } });
}
