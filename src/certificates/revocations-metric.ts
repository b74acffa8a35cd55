import { Counter, type Registry } from 'prom-client';
import { REMOVAL_OUTCOMES } from './removal.js';

/** Every series starts at zero, so that an alert on `increase` sees the first failure. */
export function countRevocations(metrics: Registry): (outcome: string) => void {
  const counter = new Counter({
    name: 'puppet_enc_revocations_total',
    help: 'Certificate removals by outcome',
    labelNames: ['outcome'],
    registers: [metrics],
  });
  for (const outcome of [...REMOVAL_OUTCOMES, 'refused', 'failed']) counter.inc({ outcome }, 0);
  return (outcome) => counter.inc({ outcome });
}
