import type { Aof } from '../persistence/aof/index.js';
import type { History } from './history.js';

/** With `appendfsync no` nothing ever uses the marks up. */
const MAX_MARKS = 1024;

/** How much of its master's stream a replica has in its AOF, on disk. The two streams count different bytes. */
export class DurableOffset {
  private reached = -1;
  /** Once the AOF is on disk up to `position`, so is the master's stream up to `offset`. */
  private readonly marks: { readonly position: number; readonly offset: number }[] = [];

  constructor(
    private readonly aof: Aof,
    private readonly history: History,
  ) {}

  /** -1 if there is none. */
  get value(): number {
    const { durablePosition, position } = this.aof;
    if (durablePosition < 0) return -1;
    const { marks } = this;
    while (marks.length > 0 && marks[0].position <= durablePosition) this.reached = marks.splice(0, 1)[0].offset;
    if (durablePosition >= position) this.reached = this.history.offset;
    return this.reached;
  }

  /** Called when more of the stream has been applied. */
  mark(): void {
    const { durablePosition, position } = this.aof;
    if (durablePosition < 0) return;
    this.marks[Math.min(this.marks.length, MAX_MARKS)] = { position, offset: this.history.offset };
  }
}
