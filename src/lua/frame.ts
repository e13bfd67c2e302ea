import type { Closure, Result, Site, Task, Value, Values } from './values.js';

/** One active call. Frames form a list that is reused, so a call allocates none. */
export class Frame {
  /** Undefined for a native function. */
  closure: Closure | undefined = undefined;
  /** The last site at which the closure called out or could have failed. */
  site = 0;
  tailCalls = 0;
  /** Set while the closure has yet to start. */
  args: Values | undefined = undefined;
  /** The `...` and the registers of a suspended closure, and where in its code it goes on. */
  saved: Result[] | undefined = undefined;
  point = 0;
  /** What a suspended native function has left to do. */
  task: Task | undefined = undefined;
  /** In a suspended native frame that catches errors: what then runs in its place. */
  rescue: ((error: Value) => Task) | undefined = undefined;
  callee: Frame | undefined = undefined;
  readonly depth: number;
  /** Where in `saved` the awaited result belongs. */
  private awaited = 0;

  constructor(readonly caller: Frame | undefined) {
    this.depth = caller === undefined ? 0 : caller.depth + 1;
  }

  get currentSite(): Site | undefined {
    return this.closure?.routine.chunk.sites[this.site];
  }

  /** For compiled code, which puts its `...` and its first `kept` registers into the list. */
  suspend(point: number, kept: number): Result[] {
    this.point = point;
    this.awaited = kept + 1;
    this.saved = new Array(kept + 2);
    return this.saved;
  }

  /** Gives up the saved registers, with `incoming` in the one after them. */
  restore(incoming: Result): Result[] {
    const saved = this.saved as Result[];
    saved[this.awaited] = incoming;
    this.saved = undefined;
    return saved;
  }

  /** Lets go of every value. */
  clear(): void {
    this.closure = undefined;
    this.args = undefined;
    this.saved = undefined;
    this.task = undefined;
    this.rescue = undefined;
  }
}
