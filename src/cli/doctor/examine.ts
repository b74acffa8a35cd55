import { type Access, loadAccess } from '../../access/access.js';
import { messageOf } from '../../base/failure.js';
import type { Environment } from '../../base/settings/setting.js';
import { isCertname } from '../../base/text/certname.js';
import { counted } from '../../base/text/counted.js';
import { Puppetserver } from '../../certificates/ca/puppetserver.js';
import { caAddress } from '../../certificates/ca/settings.js';
import { openCodeServer } from '../../fleet/code-check/settings.js';
import { openStore } from '../../store/open-store.js';
import type { Store } from '../../store/store.js';
import { checkCa, checkCodeServer } from './ca.js';
import { checkExpiry } from './expiry.js';
import { checkFacts } from './facts.js';
import type { Asked } from './lookup.js';
import { checkMachines } from './machines.js';
import { checkPuppetConf, checkShim, checkShimRights } from './puppet.js';
import { findPuppetConf, PUPPET_CONF_PATHS, type PuppetConf, readPuppetConf } from './puppet-conf.js';
import { checkService, type Running } from './service.js';
import type { DoctorSettings } from './settings.js';
import { checkDocuments, checkReadable, checkWriteRight } from './store.js';
import { checkTerminus, usesTerminus } from './terminus.js';
import { fail, ok, skip, type Verdict, type Verdicts, warn } from './verdict.js';

export interface Result extends Verdict {
  readonly check: string;
}

/** One run of every check. A failed check never stops the others. Later checks use what earlier ones loaded. */
export class Doctor {
  readonly #settings: DoctorSettings;
  readonly #env: Environment;
  readonly #horizon: Date;
  #access: Access | undefined;
  #readable: Store | undefined;
  #conf: PuppetConf | undefined;
  #running: Running = {};

  constructor(settings: DoctorSettings, env: Environment) {
    this.#settings = settings;
    this.#env = env;
    this.#horizon = new Date(Date.now() + settings.expiryWarning);
  }

  async *results(): AsyncGenerator<Result> {
    const checks: Record<string, () => Verdicts> = {
      access: () => this.#checkAccess(),
      store: () => this.#checkStore(),
      documents: () => this.#checkDocuments(),
      service: () => this.#checkService(),
      'puppet.conf': () => this.#checkPuppetConf(),
      shim: () => this.#checkShim(),
      terminus: () => this.#checkTerminus(),
      facts: () => this.#checkFacts(),
      ca: () => this.#checkCa(),
      machines: () => checkMachines(this.#readable, this.#running.hasCa ?? this.#settings.caUrl !== undefined),
      expiry: () => checkExpiry(this.#settings, this.#env, this.#horizon),
    };
    try {
      for (const [check, verdicts] of Object.entries(checks)) yield* resultsOf(check, verdicts());
    } finally {
      this.#readable?.close();
    }
  }

  async *#checkAccess(): Verdicts {
    const warnings: string[] = [];
    this.#access = loadAccess(this.#settings, (message) => warnings.push(message));
    yield* warnings.map(warn);
    const { adminToken, accessFile } = this.#settings;
    if (accessFile) yield ok(`${accessFile} has ${counted(this.#access.callers().length, 'caller')}`);
    else
      yield ok(adminToken ? 'the admin token is set' : 'no credential is set, so the service is local and read-only');
  }

  async *#checkStore(): Verdicts {
    const store = await openStore(this.#settings, this.#env);
    await checkReadable(store).catch((error: unknown) => {
      store.close();
      throw error;
    });
    this.#readable = store;
    yield ok(`${store.description} answers, and hosts and groups can be read`);
    const writers = (this.#access?.callers() ?? []).filter((caller) => caller.maySome('write'));
    const names = writers.map(({ name }) => name);
    yield* checkWriteRight(store, names, this.#settings.adminToken !== undefined);
  }

  async *#checkDocuments(): Verdicts {
    if (this.#readable) yield* checkDocuments(this.#readable);
    else yield skip('the store cannot be read; fix that first');
  }

  async *#checkService(): Verdicts {
    this.#running = yield* checkService(this.#settings);
  }

  async *#checkPuppetConf(): Verdicts {
    const { puppetConf } = this.#settings;
    this.#conf = puppetConf === undefined ? findPuppetConf(PUPPET_CONF_PATHS) : readPuppetConf(puppetConf);
    if (this.#conf) yield* checkPuppetConf(this.#conf);
    else
      yield warn(`there is no ${PUPPET_CONF_PATHS.join(' or ')}; run this beside puppetserver, or set --puppet-conf`);
  }

  async *#checkShim(): Verdicts {
    if (!this.#conf) return yield skip('no puppet.conf was read; fix that first');
    if (usesTerminus(this.#conf)) return;
    yield await checkShim(this.#conf, await this.#asked());
    if (this.#access) yield* checkShimRights(this.#conf, this.#access);
  }

  async *#checkTerminus(): Verdicts {
    if (this.#conf && usesTerminus(this.#conf)) yield* checkTerminus(this.#conf, await this.#asked(), this.#access);
  }

  async #asked(): Promise<Asked> {
    const stored = (await this.#readable?.names('host'))?.find(isCertname)?.toLowerCase();
    return { wanted: this.#settings.node, stored };
  }

  async *#checkFacts(): Verdicts {
    if (!this.#readable) return yield skip('the store cannot be read; fix that first');
    if (usesTerminus(this.#conf) && this.#settings.factsDir === undefined)
      return yield ok('the node terminus sends the facts, so the service needs no --facts-dir');
    yield await checkFacts(this.#settings.factsDir, this.#readable, this.#conf);
  }

  async *#checkCa(): Verdicts {
    const address = caAddress(this.#settings);
    const { hasCa } = this.#running;
    if (!address && hasCa) {
      return yield skip(
        "the service has a CA, but doctor was not told of it; run it as root, or give it the service's --ca-url and three files",
      );
    }
    if (!address) return yield skip('no CA is configured, so nothing can be revoked; set --ca-url and its three files');
    if (hasCa === false)
      yield warn('the running service has no CA, so it revokes nothing; restart it with these settings');
    if (this.#access?.gate.open) yield warn('no caller may revoke; set PUPPET_ENC_ADMIN_TOKEN or --access-file');
    const server = new Puppetserver(address, () => undefined);
    const codeServer = openCodeServer(this.#settings, address, () => undefined);
    try {
      yield* checkCa(server, this.#horizon);
      if (codeServer) yield await checkCodeServer(codeServer);
    } finally {
      await Promise.all([server.close(), codeServer?.close()]);
    }
  }
}

async function* resultsOf(check: string, verdicts: Verdicts): AsyncGenerator<Result> {
  try {
    for await (const verdict of verdicts) yield { check, ...verdict };
  } catch (error) {
    yield { check, ...fail(messageOf(error)) };
  }
}
