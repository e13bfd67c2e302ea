import type { Arena } from './arena.js';
import { Address } from './ref.js';
import type { Run, Segment } from './segment.js';

/** A slab fuller than this is not worth emptying. */
const SPARSE = 0.85;

/**
 * The arena's half of a compaction: it marks the sparse slabs and segments whose blocks fit
 * elsewhere. The blocks' owners then pass each one to `arena.relocate`, and `end` reopens what is left.
 */
export class Evacuation {
  /** About how many bytes of pages become free if every marked block moves. */
  readonly gainBytes: number;
  private readonly slabs: Run[];
  private readonly segments: Segment[];

  constructor(private readonly arena: Arena) {
    arena.trim();
    this.slabs = arena.slabsWithRoom().flatMap(sparseSlabs);
    const slabGain = this.slabs.reduce((sum, slab) => sum + slab.pageCount * Address.PageBytes, 0);
    this.segments = sparseSegments(arena);
    this.gainBytes = slabGain + this.segments.length * Address.SegmentBytes;
  }

  begin(): void {
    for (const slab of this.slabs) this.arena.setEvacuating(slab, true);
    for (const segment of this.segments) {
      segment.draining = true;
      for (const run of segment.eachRun()) this.arena.setEvacuating(run, true);
    }
  }

  end(): void {
    for (const slab of this.slabs) if (slab.live > 0) this.arena.setEvacuating(slab, false);
    for (const segment of this.segments) {
      segment.draining = false;
      for (const run of segment.eachRun()) this.arena.setEvacuating(run, false);
    }
    this.arena.trim();
  }
}

/** The emptiest slabs of one size class, as many as the others have room for. */
function sparseSlabs(open: readonly Run[]): Run[] {
  let room = open.reduce((sum, slab) => sum + slab.blockCount - slab.live, 0);
  const chosen: Run[] = [];
  for (const slab of open.toSorted((a, b) => a.live - b.live)) {
    // Emptying a slab takes away its own room, and fills as much of the others' as it holds.
    room -= slab.blockCount;
    if (room < 0 || slab.live > slab.blockCount * SPARSE) break;
    chosen.push(slab);
  }
  return chosen;
}

/** The emptiest segments, as many as the others have room for with half a segment to spare. */
function sparseSegments({ pool }: Arena): Segment[] {
  const spare = (pool.reservedBytes - pool.activeBytes) / Address.SegmentBytes;
  return pool.segments
    .filter((segment): segment is Segment => segment !== undefined && segment.index > 0 && !segment.isDedicated)
    .sort((a, b) => a.usedPages - b.usedPages)
    .slice(0, Math.max(0, Math.floor(spare - 0.5)));
}
