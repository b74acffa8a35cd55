import type { HostRow } from '../../fleet/shapes.js';
import { documentCommands } from '../document-commands.js';

export default documentCommands<HostRow>('host', {
  NAME: (host) => host.name,
  ENVIRONMENT: (host) => host.environment,
  GROUPS: (host) => host.groups.join(','),
  CLASSES: (host) => host.classes.join(','),
});
