import type { Program } from './server.js';

/** One thing for each of the two servers. */
export interface Pair<T> {
  readonly respite: T;
  readonly redis: T;
}

export interface Contest {
  readonly programs: Pair<Program>;
  readonly rounds: number;
  /** Whether the row with this name was asked for. */
  wants(row: string): boolean;
}

export interface Suite {
  readonly title: string;
  readonly columns: readonly string[];
  /** Gives each row of the table as soon as it is measured. */
  rows(contest: Contest): AsyncIterable<readonly string[]>;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Measures both sides in turns, changing who goes first, so that drift of the machine hits both
 * alike. Returns the median of each figure.
 */
export async function inTurns<Subject, Figure extends string>(
  subjects: Pair<Subject>,
  rounds: number,
  measure: (subject: Subject) => Promise<Record<Figure, number>>,
): Promise<Pair<Record<Figure, number>>> {
  const samples: Pair<Record<Figure, number>[]> = { respite: [], redis: [] };
  for (let round = 0; round < rounds; round++) {
    const order = round % 2 === 0 ? (['redis', 'respite'] as const) : (['respite', 'redis'] as const);
    for (const side of order) samples[side].push(await measure(subjects[side]));
  }
  const medians = (all: Record<Figure, number>[]): Record<Figure, number> => {
    const figures = Object.keys(all[0]) as Figure[];
    return Object.fromEntries(figures.map((name) => [name, median(all.map((one) => one[name]))])) as Record<
      Figure,
      number
    >;
  };
  return { respite: medians(samples.respite), redis: medians(samples.redis) };
}

/** Three cells: Respite's figure, Redis's, and the first over the second. */
export function compared<Figure extends string>(
  results: Pair<Record<Figure, number>>,
  figure: Figure,
  decimals: number = 0,
): string[] {
  const ours = results.respite[figure];
  const theirs = results.redis[figure];
  return [ours.toFixed(decimals), theirs.toFixed(decimals), `${(ours / theirs).toFixed(2)}x`];
}
