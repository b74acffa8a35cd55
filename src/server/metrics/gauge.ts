import { Gauge, type Registry } from 'prom-client';

/** A gauge whose value is asked for at each scrape. */
export function addGauge(metrics: Registry, name: string, help: string, read: () => number): void {
  new Gauge({
    name,
    help,
    registers: [metrics],
    collect(): void {
      this.set(read());
    },
  });
}
