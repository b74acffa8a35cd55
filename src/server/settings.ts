import { parseListenAddress } from '../base/listen-address.js';
import { oneOf, optional, repeated, text, withDefault } from '../base/settings/kinds.js';
import type { Values } from '../base/settings/setting.js';
import { storeSettings } from '../store/open-store.js';
import { accessSettings } from './access-part.js';
import { certificatesSettings } from './certificates-part.js';
import { classificationSettings } from './classification-part.js';
import { consoleSettings } from './console-part.js';
import { historySettings } from './history-part.js';
import { machinesSettings } from './machines-part.js';
import { mirrorSettings } from './mirror-part.js';

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

export const serveSettings = {
  listen: repeated(
    'ADDRESS',
    'HOST:PORT or unix:PATH; http://HOST:PORT stays plain beside HTTPS',
    parseListenAddress,
    '127.0.0.1:8150',
  ),
  socketGroup: optional('GROUP', 'The group that may use Unix sockets, which have mode 0660', text),
  ...storeSettings,
  ...mirrorSettings,
  ...historySettings,
  ...classificationSettings,
  ...accessSettings,
  ...certificatesSettings,
  ...machinesSettings,
  ...consoleSettings,
  logLevel: withDefault(
    'LEVEL',
    'debug, info, warn, error or silent; audit lines ignore it',
    oneOf(LOG_LEVELS),
    'info',
  ),
};

export type ServeSettings = Values<typeof serveSettings>;
