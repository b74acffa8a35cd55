import type { Logger } from 'pino';
import { Counter, Histogram, type Registry } from 'prom-client';
import type { Lookup } from '../../classifier/classifier.js';

export type LookupObserver = (certname: string, lookup: Lookup, tookMs: number) => void;

const BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 3];

/** Counts every lookup, and logs those that fail. Good ones are logged at debug level, to keep them cheap. */
export function observeLookups(metrics: Registry, log: Logger): LookupObserver {
  const registers = [metrics];
  const counts = { classified: 0, unknown: 0, invalid: 0, unavailable: 0 };
  new Counter({
    name: 'puppet_enc_lookups_total',
    help: 'Lookups by outcome',
    labelNames: ['outcome'],
    registers,
    collect(): void {
      this.reset();
      for (const [outcome, count] of Object.entries(counts)) this.inc({ outcome }, count);
    },
  });
  const stale = new Counter({
    name: 'puppet_enc_stale_lookups_total',
    help: 'Lookups that the mirror answered because the store failed',
    registers,
  });
  const latency = new Histogram({
    name: 'puppet_enc_lookup_duration_seconds',
    help: 'Time to answer a lookup',
    buckets: BUCKETS,
    registers,
  });

  return (certname, lookup, tookMs) => {
    const { outcome } = lookup;
    counts[outcome]++;
    latency.observe(tookMs / 1000);
    if (lookup.stale) stale.inc();
    if (outcome === 'classified') log.debug({ certname, outcome, stale: lookup.stale?.seconds }, 'lookup');
    // Findings about a document can quote its values, so they go to the caller alone.
    else if (outcome === 'invalid') log.warn({ certname, outcome }, 'lookup failed; `puppet-enc explain` shows why');
    else log.warn({ certname, outcome, reason: lookup.reason }, 'lookup failed');
  };
}
