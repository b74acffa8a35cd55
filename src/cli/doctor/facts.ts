import { realpathSync } from 'node:fs';
import { counted } from '../../base/text/counted.js';
import { FactCache } from '../../classifier/sources/fact-cache.js';
import { Facts } from '../../classifier/sources/facts.js';
import { comparisonsIn } from '../../documents/groups/rule.js';
import { readGroups } from '../../fleet/validate/check-store.js';
import { linkGroups, Validator } from '../../fleet/validate/validator.js';
import type { Store } from '../../store/store.js';
import { PUPPET_CONF_PATHS, type PuppetConf } from './puppet-conf.js';
import { fail, ok, skip, type Verdict, warn } from './verdict.js';

const NAMES_SHOWN = 5;
/** puppetserver's vardir in Puppet's and OpenVox's packages, then in Debian's. `puppet config print` gives the agent's. */
const PACKAGED_VARDIRS = ['/opt/puppetlabs/server/data/puppetserver', '/var/lib/puppetserver'];

/** Checks that --facts-dir is where puppetserver saves facts. A fault is only a warning while no rule reads them. */
export async function checkFacts(
  directory: string | undefined,
  store: Store,
  conf: PuppetConf | undefined,
): Promise<Verdict> {
  const users = linkGroups(await readGroups(store, new Validator())).groups.flatMap(({ name, document: { rule } }) =>
    typeof rule === 'object' && comparisonsIn(rule).some(({ source }) => source === 'facts') ? name : [],
  );
  const facts = new Facts(directory);
  if (directory === undefined) {
    if (users.length === 0) return skip('no rule reads facts; set --facts-dir before writing one');
    const names = users.slice(0, NAMES_SHOWN).join(', ') + (users.length > NAMES_SHOWN ? ' and others' : '');
    return fail(`the rules of ${names} read facts; ${facts.fault()}`);
  }
  const fault = facts.fault() ?? newerCache(new FactCache(directory), conf);
  if (fault) return users.length > 0 ? fail(fault) : warn(fault);
  const abandoned = facts.abandoned();
  if (abandoned) return warn(abandoned);

  const known = new Set(await facts.names());
  const hosts = (await store.names('host')).map((name) => name.toLowerCase());
  const covered = hosts.filter((name) => known.has(name));
  const failure = covered[0] && facts.read(covered[0]).failure;
  if (failure) return users.length > 0 ? fail(failure) : warn(failure);
  const found = `${directory} has the facts of ${covered.length} of ${counted(hosts.length, 'stored host')}`;
  return covered.length > 0 || hosts.length === 0 ? ok(found) : warn(`${found}; check that it is this fleet's`);
}

/** Names a fact cache that this puppetserver has written more recently than the given one. */
function newerCache(given: FactCache, conf: PuppetConf | undefined): string | undefined {
  const vardirs = [conf?.get('vardir'), PACKAGED_VARDIRS[PUPPET_CONF_PATHS.indexOf(conf?.path ?? '')]];
  const parents = [
    conf?.get('server_datadir'),
    conf?.get('yamldir'),
    ...vardirs.map((path) => path && `${path}/server_data`),
  ];
  const givenAt = given.lastSavedAt() ?? 0;
  const newer = parents
    .flatMap((parent) => (parent?.startsWith('/') ? new FactCache(`${parent}/facts`) : []))
    .find(
      (cache) =>
        !cache.folders.some((folder) => given.folders.map(realPath).includes(realPath(folder))) &&
        savedAt(cache) > givenAt,
    );
  return newer && `puppetserver saves facts in ${newer.directory}; set --facts-dir to that`;
}

/** A folder that this user may not see is no evidence of anything. */
function savedAt(cache: FactCache): number {
  try {
    return cache.lastSavedAt() ?? 0;
  } catch {
    return 0;
  }
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
