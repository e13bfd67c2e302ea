/** Positions `start` to `start + count`. */
export interface IndexRange {
  readonly start: number;
  readonly count: number;
}

/** What an inclusive range covers of `length` elements. Negative indexes count from the end. */
export function clampRange(first: number, last: number, length: number): IndexRange {
  const start = Math.max(0, first < 0 ? length + first : first);
  const end = Math.min(length - 1, last < 0 ? length + last : last);
  return start > end ? { start: 0, count: 0 } : { start: start | 0, count: (end - start + 1) | 0 };
}
