import { listedBy, type StoredHost } from '../documents/groups/resolve.js';
import { type Selection, select } from '../documents/groups/selection.js';
import type { Classification } from '../documents/types.js';

/**
 * The answer for an agent that is choosing its environment, and has yet to send this run's facts.
 * An agent stays in an environment until it is given another. So one that other facts could take away is left out,
 * and the request for the catalog settles it.
 */
export function withoutUnsettledEnvironment(
  classification: Classification,
  host: StoredHost | undefined,
  { set, node }: Selection,
): Classification {
  if (!node.facts || (host?.outcome === 'valid' && host.document.environment !== undefined)) return classification;
  const { groups, undecided } = select(set, { ...node, facts: undefined }, listedBy(host));
  const isSettled =
    (host !== undefined || groups.length > 0) &&
    undecided.every(({ group }) =>
      group.lineage.every((one) => one.document.environment === undefined || groups.includes(one)),
    );
  return isSettled ? classification : { ...classification, environment: undefined };
}
