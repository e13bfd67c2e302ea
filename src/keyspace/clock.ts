import { performance } from 'node:perf_hooks';
import timers from 'node:timers';

// Taken once, so that a test runner's fake timers, installed later, do not stop the server.
export const { setTimeout, clearTimeout, setImmediate, clearImmediate } = timers;
const systemTime = Date.now;

/** Milliseconds from an arbitrary start, for durations and time budgets. It never jumps. */
export const monotonic: () => number = performance.now.bind(performance);

/** Stops the whole thread, for the settings and commands that simulate slowness. */
export function blockFor(milliseconds: number): void {
  const until = monotonic() + milliseconds;
  const cell = new Int32Array(new SharedArrayBuffer(4));
  while (monotonic() < until) Atomics.wait(cell, 0, 0, until - monotonic());
}

/** Within a pipeline the time of day is read again after this many milliseconds. */
const STALE_AFTER = 0.25;
const LONGEST_TIMER = 2 ** 31 - 1;

export interface Alarm {
  cancel(): void;
}

/** The time of day as one server's data sees it. */
export class Clock {
  /** Unix milliseconds. It changes only between commands, so it stands still inside one. */
  now: number = systemTime();
  /** The monotonic time at which `now` was read. */
  readAt: number = monotonic();

  refresh(): void {
    this.now = systemTime();
    this.readAt = monotonic();
  }

  /** For a caller that already knows the monotonic time: a cheaper way to keep `now` current. */
  catchUp(monotonicNow: number): void {
    if (monotonicNow - this.readAt < STALE_AFTER) return;
    this.now = systemTime();
    this.readAt = monotonicNow;
  }

  /** The time of day right now, in microseconds. */
  micros(): number {
    const precise = performance.timeOrigin + monotonic();
    const coarse = systemTime();
    return Math.floor((Math.abs(precise - coarse) < 2 ? precise : coarse) * 1000);
  }

  /** Calls `ring` once the time of day has reached `deadline`. */
  alarm(deadline: number, ring: () => void): Alarm {
    const wait = (): NodeJS.Timeout => setTimeout(check, Math.min(deadline - systemTime(), LONGEST_TIMER));
    const check = (): void => {
      if (systemTime() >= deadline) ring();
      else timer = wait();
    };
    let timer = wait();
    return { cancel: () => clearTimeout(timer) };
  }
}

/** Housekeeping that is done a slice at a time. */
export interface SlicedWork {
  /** The name under which LATENCY hears of a slice that ran long. */
  readonly latencyEvent?: string;
  /** Works until the monotonic time `until`, and returns whether more is left. */
  step(until: number): boolean;
}
