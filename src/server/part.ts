import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { Documents } from '../store/mirror/documents.js';
import type { Store } from '../store/store.js';
import type { Routes } from './http/api.js';

/** What every part of the service is given. */
export interface Core {
  readonly log: Logger;
  readonly metrics: Registry;
  readonly store: Store;
  readonly documents: Documents;
}

/** One subject's share of the running service. */
export interface Part {
  readonly routes?: Routes;
  /** On SIGHUP. It throws, and keeps what it had, when a file is bad. */
  reload?(): Promise<void>;
  stop?(): Promise<void>;
}
