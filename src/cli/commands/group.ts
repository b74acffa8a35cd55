import type { GroupRow } from '../../fleet/shapes.js';
import { documentCommands } from '../document-commands.js';

const RULE_WIDTH = 60;

export default documentCommands<GroupRow>('group', {
  NAME: (group) => group.name,
  PARENT: (group) => group.parent,
  PRIORITY: (group) => group.priority,
  MEMBERS: (group) => group.members,
  RULE: ({ rule = '', enroll }) =>
    `${enroll ? 'enrolls ' : ''}${rule.length > RULE_WIDTH ? `${rule.slice(0, RULE_WIDTH)}…` : rule}`,
});
