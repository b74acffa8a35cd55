import type { Logger } from 'pino';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { Failure, messageOf } from '../base/failure.js';
import type { Environment } from '../base/settings/setting.js';
import { isLoopback } from '../base/text/loopback.js';
import { openStore } from '../store/open-store.js';
import { accessPart } from './access-part.js';
import { certificatesPart } from './certificates-part.js';
import { classificationPart } from './classification-part.js';
import { consolePart } from './console-part.js';
import { enrolmentPart } from './enrolment-part.js';
import { historyPart } from './history-part.js';
import { buildApp } from './http/app.js';
import { fastPath } from './http/fast-path.js';
import { type Listener, listen } from './http/listeners.js';
import { machinesPart } from './machines-part.js';
import { mirrorPart } from './mirror-part.js';
import type { Core, Part } from './part.js';
import type { ServeSettings } from './settings.js';
import { transferPart } from './transfer-part.js';

export interface Service {
  readonly core: Core;
  readonly urls: readonly string[];
  /** Reads certificates and the access file again. A part with a bad file logs it and keeps what it had. */
  reload(): Promise<void>;
  stop(): Promise<void>;
}

/** The composition root: builds every part, hands each what it needs, and starts listening. */
export async function startService(settings: ServeSettings, env: Environment, log: Logger): Promise<Service> {
  const parts: Part[] = [];
  const listeners: Listener[] = [];
  const add = <P extends Part>(part: P): P => {
    parts.push(part);
    return part;
  };
  const stop = async (): Promise<void> => {
    await Promise.all(listeners.splice(0).map((listener) => listener.close()));
    for (const part of parts.splice(0).reverse()) await part.stop?.();
  };

  try {
    const access = add(await accessPart(log, settings));
    const { gate, secure } = access;
    if (gate.open) refusePublicListeners(settings);
    const store = await openStore(settings, env);
    const metrics = new Registry();
    collectDefaultMetrics({ register: metrics, eventLoopMonitoringPrecision: 100 });
    const mirrored = add(await mirrorPart({ log, metrics, store }, settings, env));
    const core: Core = { log, metrics, store, documents: mirrored.mirror };
    const certificates = add(await certificatesPart(core, settings, access));
    const classification = add(await classificationPart(core, settings, certificates));
    const machines = add(machinesPart(core, settings, certificates));
    add(enrolmentPart(core, classification, certificates, machines));
    add(historyPart(core, settings, mirrored, classification));
    add(transferPart(core, classification));
    add(await consolePart(core, settings, classification, certificates, machines));

    const api = await buildApp(
      log,
      gate,
      parts.flatMap((part) => part.routes ?? []),
    );
    const handle = fastPath(gate, classification.lookups, api.routing);
    const options = { secure, socketGroup: settings.socketGroup };
    for (const address of settings.listen) listeners.push(await listen(address, handle, options));
    return { core, urls: listeners.map(({ url }) => url), reload: () => reload(parts, log), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function refusePublicListeners(settings: ServeSettings): void {
  for (const address of settings.listen) {
    if (address.kind === 'unix' || isLoopback(address.host)) continue;
    const fix = 'set PUPPET_ENC_ADMIN_TOKEN or --access-file, or listen on 127.0.0.1 or a Unix socket';
    throw new Failure('usage', `--listen: ${address.host} is not loopback, and no credential is configured; ${fix}`);
  }
}

async function reload(parts: readonly Part[], log: Logger): Promise<void> {
  const results = await Promise.allSettled(parts.map(async (part) => part.reload?.()));
  const failures = results.filter((result) => result.status === 'rejected');
  for (const { reason } of failures) log.error(`reload failed, and the old files stay in use: ${messageOf(reason)}`);
  if (failures.length === 0) log.info('reloaded');
}
