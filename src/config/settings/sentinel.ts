import { repeated } from '../setting.js';

/** What the flag `--sentinel` changes before the file is read. */
export const SENTINEL_DEFAULTS = [
  ['port', '26379'],
  ['protected-mode', 'no'],
] as const;

export const sentinelSettings = {
  sentinel: {
    ...repeated('What a sentinel watches and knows. It needs the flag `--sentinel`.', () => {}),
    secret: true,
    // The text only tells one value from the next, and a file may have thousands of these lines.
    format: (lines: readonly string[][]): string => String(lines.length),
  },
};
