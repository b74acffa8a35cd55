/** Prints figures as they are measured, each beside its target if it has one, and at the end their range over all runs. */
export class Report {
  /** The values of each figure, by heading and then by name. */
  #sections = new Map();
  #section;

  heading(text) {
    console.log(`\n${text}`);
    this.#section = this.#sections.get(text) ?? new Map();
    this.#sections.set(text, this.#section);
  }

  figure(name, value, unit = '', target = {}) {
    const figure = this.#section.get(name) ?? { name, values: [], unit, target };
    figure.values.push(value);
    this.#section.set(name, figure);
    console.log(lineOf({ ...figure, values: [value] }));
  }

  printRanges() {
    for (const [heading, figures] of this.#sections)
      console.log(['', heading, ...[...figures.values()].map(lineOf)].join('\n'));
  }

  /** The figures that missed their target in any run. */
  missed() {
    return [...this.#sections.values()].flatMap((figures) =>
      [...figures.values()].filter((figure) => misses(figure) > 0),
    );
  }
}

function misses({ values, target: { atMost, atLeast } }) {
  return values.filter((value) => value > atMost || value < atLeast || Number.isNaN(value)).length;
}

function lineOf(figure) {
  const { name, values, unit, target } = figure;
  const show = (value) =>
    value.toLocaleString('en-US', value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
  const shown = [...new Set([Math.min(...values), Math.max(...values)].map(show))].join(' to ');
  const limit =
    target.atMost === undefined ? target.atLeast && `at least ${target.atLeast}` : `at most ${target.atMost}`;
  const verdict =
    misses(figure) === 0 ? 'met' : `MISSED${values.length > 1 ? ` in ${misses(figure)} of ${values.length}` : ''}`;
  return `  ${name.padEnd(64)} ${shown.padStart(16)} ${unit.padEnd(3)} ${limit ? `${verdict}: ${limit}` : ''}`.trimEnd();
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
