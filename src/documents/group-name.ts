import { explainBadName } from './field.js';
import { kindOf, nameIn, type Path, type YamlNode } from './yaml/node.js';
import type { Report } from './yaml/report.js';

const MAX_GROUP_NAME_LENGTH = 200;

/** How to write a group name, as a clause for messages. */
export const GROUP_NAME_RULE = `use up to ${MAX_GROUP_NAME_LENGTH} letters, digits, underscores, hyphens and single dots, not starting with a hyphen or a dot`;

/** Whether a name is safe as one segment of a key, a path or a URL. Letter case is not judged. */
export function isGroupName(name: string): boolean {
  return name.length <= MAX_GROUP_NAME_LENGTH && /^\w[\w.-]*$/.test(name) && !name.includes('..');
}

/** What follows the fix for a wrong name under a key. A curl script served any `groups`, since Puppet ignores the key. */
export function adviceFor(key: string | undefined): string {
  return key === 'groups'
    ? `; "groups" lists the puppet-enc groups whose classes the host gets, so if it holds another tool's labels, move it under "meta"`
    : '';
}

/** The name in lower case, or undefined with the reason in the report. */
export function readGroupName(node: YamlNode, path: Path, report: Report): string | undefined {
  const name = node.value === null ? '' : nameIn(node);
  if (name !== undefined && isGroupName(name)) return name.toLowerCase();
  const remark =
    name === undefined
      ? { message: `${kindOf(node)} is given in place of a group name`, mend: 'write the name alone' }
      : explainBadName(name, 'a group name', GROUP_NAME_RULE);
  report.error({ ...remark, mend: remark.mend + adviceFor(path[0]) }, node.at, path);
  return undefined;
}
