import { byteSize, duration, type Parser, withDefault } from '../base/settings/kinds.js';
import type { Values } from '../base/settings/setting.js';
import { History } from '../store/history/history.js';
import type { ClassificationPart } from './classification-part.js';
import { historyRoutes } from './http/routes/history.js';
import { addGauge } from './metrics/gauge.js';
import type { MirrorPart } from './mirror-part.js';
import type { Core, Part } from './part.js';

export const historySettings = {
  historyMaxAge: withDefault(
    'DURATION',
    'How far back the history under --state-dir reaches',
    aboveZero(duration),
    '90d',
  ),
  historyMaxSize: withDefault(
    'SIZE',
    "The most that the history's past versions may take up",
    aboveZero(byteSize),
    '100MB',
  ),
};

export function historyPart(
  { log, metrics, store }: Core,
  settings: Values<typeof historySettings> & { readonly stateDir: string | undefined },
  { mirror, source }: MirrorPart,
  { fleet }: ClassificationPart,
): Part {
  const { stateDir } = settings;
  const history =
    stateDir === undefined ? undefined : new History({ ...settings, stateDir, source }, mirror, store, log);
  const stopping = new AbortController();
  const recording = history?.keep(stopping.signal);
  const isFailing = (): number => Number(history?.failure !== undefined);
  addGauge(metrics, 'puppet_enc_history_failing', '1 while the history cannot be written', isFailing);
  addGauge(metrics, 'puppet_enc_history_bytes', 'The size of the history file', () => history?.bytes ?? 0);
  return {
    routes: historyRoutes(history, fleet),
    stop: async () => {
      stopping.abort();
      await recording;
    },
  };
}

/** Zero often means "no limit", and here it would erase the history. */
function aboveZero(parse: Parser<number>): Parser<number> {
  return (given) => {
    const limit = parse(given);
    if (limit > 0) return limit;
    throw new Error('0 would keep no history; give a limit above it, and a large one to keep everything');
  };
}
