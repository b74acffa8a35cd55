/** Prints figures as they are measured, each beside its target if it has one. */
export class Report {
  missed = 0;

  heading(text) {
    console.log(`\n${text}`);
  }

  figure(name, value, unit = '', { atMost, atLeast } = {}) {
    const shown = value.toLocaleString(
      'en-US',
      value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
    );
    const met = !(value > atMost || value < atLeast || Number.isNaN(value));
    const target = atMost === undefined ? atLeast !== undefined && `at least ${atLeast}` : `at most ${atMost}`;
    if (!met) this.missed++;
    const verdict = target ? `${met ? 'met' : 'MISSED'}: ${target}` : '';
    console.log(`  ${name.padEnd(58)} ${shown.padStart(8)} ${unit.padEnd(3)} ${verdict}`.trimEnd());
  }
}

/** Stands in for a test, so that the servers of test/support are stopped afterwards. */
export async function withScope(work) {
  const steps = [];
  try {
    return await work({ teardown: (step) => steps.unshift(step) });
  } finally {
    for (const step of steps) await step();
  }
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
}
