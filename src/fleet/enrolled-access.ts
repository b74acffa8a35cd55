import type { Right } from '../access/caller.js';
import { Failure } from '../base/failure.js';
import type { Classifier, Fleet } from '../classifier/classifier.js';
import type { Sent } from '../classifier/sources/sent.js';
import { readsName } from '../documents/groups/rule.js';
import { groupsInDoubt } from './groups-in-doubt.js';
import { countMembers, type Reader } from './lists.js';

/**
 * A name with no host key is whatever its caller typed. One that is limited to `*.web.example.com` can type
 * `db.web.example.com`, and so enter a group that was written for `db*`. This throws unless the node is real, or its
 * groups are ones that the caller could see without choosing the name.
 */
export async function checkEnrolledAccess(
  fleet: Fleet,
  reader: Reader,
  right: Right,
  certname: string,
  groups: readonly string[],
): Promise<void> {
  if (reader.mayAll(right)) return;
  const doubtful = groupsInDoubt(fleet, fleet.view.groups(), reader.patterns(right), certname, groups);
  if (doubtful.length === 0) return;
  const certificate = await fleet.sources.trusted.fetch(certname);
  if (certificate.data !== undefined) return;
  const visible = await countMembers(fleet, reader, right);
  if (doubtful.every((name) => visible.has(name))) return;
  if (certificate.failure !== undefined && fleet.sources.trusted.configured) {
    throw new Failure('unavailable', `only the CA can tell whether ${certname} is a real node: ${certificate.failure}`);
  }
  const cause = `${certname} has no host key, facts or certificate, and is in a group that none of the caller's hosts is in`;
  throw new Failure(
    'forbidden',
    `${cause}; store a host for it, or use a credential with the ${right} right for every name`,
  );
}

/**
 * The same, before a limited caller's facts are taken as a node's own. It chooses them, so only the name is in doubt.
 * A service with no fact cache and no CA has only this caller, a puppetserver, to tell it which nodes are real.
 */
export async function checkSenderAccess(
  fleet: Fleet,
  classifier: Classifier,
  reader: Reader,
  certname: string,
  sent: Sent,
): Promise<void> {
  const { documents, sources, view } = fleet;
  const canTell = sources.facts.configured || sources.trusted.configured;
  if (reader.mayAll('classify') || !canTell || documents.hosts.find(certname)) return;
  const trial = await classifier.classify(certname, 'yaml', { ...sent, provisional: true });
  const { enrolledIn = [] } = trial;
  if (trial.outcome === 'unavailable' && !trial.enrolledIn) throw new Failure(trial.outcome, trial.reason);
  const byName = view
    .groups()
    .rules.items.filter(({ group, rule }) => enrolledIn.includes(group.name) && readsName(rule))
    .flatMap(({ group }) => group.lineage.map(({ name }) => name));
  await checkEnrolledAccess(fleet, reader, 'classify', certname, byName);
}
