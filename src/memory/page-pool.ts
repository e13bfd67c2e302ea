import { withWordView } from './bytes.js';
import { Address, type Ref, segmentOf } from './ref.js';
import { type Run, Segment } from './segment.js';

/** The arena has no address left, or the system refused it memory. */
export class OutOfMemoryError extends Error {}

const SEGMENT_PAGES = Address.SegmentBytes / Address.PageBytes;
/** The first segment is small, so that a server with little data reserves little. */
const FIRST_SEGMENT_PAGES = 256;
export const MAX_BLOCK_BYTES = 2 ** 31 - Address.PageBytes;
/** Segments kept back from new writes, so that a command already running can finish. */
const HEADROOM_SEGMENTS = 8;

const NO_BYTES = Buffer.alloc(0);
const NO_WORDS = new Int32Array(0);
const NO_VIEW = new DataView(NO_WORDS.buffer);

/**
 * Gets segments from the system and hands out their pages, lowest first, so that high segments empty.
 *
 * A segment is 32 MiB for two reasons. glibc maps a request of that size by itself, so untouched
 * pages cost nothing and a dropped segment really leaves the process. And the views of a few
 * segments stay in the CPU cache, which those of thousands of pages would not.
 */
export class PagePool {
  readonly bytes: Buffer[] = [];
  readonly words: Int32Array[] = [];
  readonly views: DataView[] = [];
  readonly segments: (Segment | undefined)[] = [];
  /** Bytes in all segments. */
  reservedBytes = 0;
  /** Bytes in pages that belong to a run. */
  activeBytes = 0;
  /** Bytes of all segments ever dropped. The system gets them at the next garbage collection. */
  droppedBytes = 0;
  /** Whether so few segments can be added that new data should be refused. */
  nearlyFull = false;
  private segmentCount = 0;

  constructor(private readonly maxSegments: number) {}

  runOf(ref: Ref): Run | undefined {
    const page = (ref & Address.UnitMask) >>> (Address.PageShift - Address.UnitShift);
    return this.segments[segmentOf(ref)]?.runs[page];
  }

  take(pageCount: number, blockBytes: number, sizeClass: number): Run {
    if (blockBytes > MAX_BLOCK_BYTES) throw new OutOfMemoryError('a single value cannot exceed 2 GiB');
    let run: Run | undefined;
    for (let index = 0; !run && index < this.segments.length; index++) {
      run = this.segments[index]?.take(pageCount, blockBytes, sizeClass);
    }
    while (!run) run = this.addSegment(pageCount).take(pageCount, blockBytes, sizeClass);
    this.activeBytes += pageCount * Address.PageBytes;
    this.updateFullness();
    return run;
  }

  /** Makes a buffer of whole pages, more than an ordinary segment has, the run of one block. */
  adopt(buffer: ArrayBuffer, blockBytes: number): Run {
    const pageCount = buffer.byteLength / Address.PageBytes;
    let segment = this.addSegment(pageCount, buffer);
    if (segment.index === 0) segment = this.addSegment(pageCount, buffer);
    const run = segment.take(pageCount, blockBytes, -1) as Run;
    this.activeBytes += buffer.byteLength;
    this.updateFullness();
    return run;
  }

  giveBack(run: Run): void {
    run.segment.giveBack(run);
    this.activeBytes -= run.pageCount * Address.PageBytes;
    if (run.segment.isDedicated) this.drop(run.segment);
    this.updateFullness();
  }

  dropEmptySegments(): void {
    for (const segment of this.segments) if (segment?.usedPages === 0) this.drop(segment);
    this.updateFullness();
  }

  private addSegment(neededPages: number, buffer?: ArrayBuffer): Segment {
    const vacant = this.segments.indexOf(undefined);
    const index = vacant < 0 ? this.segments.length : vacant;
    if (index >= this.maxSegments) throw new OutOfMemoryError('the 32 GiB address space of the data set is full');
    let segment: Segment;
    try {
      segment =
        index === 0
          ? new Segment(0, FIRST_SEGMENT_PAGES)
          : new Segment(index, Math.max(SEGMENT_PAGES, neededPages), buffer);
    } catch (cause) {
      throw new OutOfMemoryError('the system has no memory left', { cause });
    }
    this.segments[index] = segment;
    this.bytes[index] = withWordView(Buffer.from(segment.buffer));
    this.words[index] = new Int32Array(segment.buffer);
    this.views[index] = new DataView(segment.buffer);
    this.reservedBytes += segment.buffer.byteLength;
    this.segmentCount++;
    return segment;
  }

  private drop({ index, buffer }: Segment): void {
    this.segments[index] = undefined;
    this.bytes[index] = NO_BYTES;
    this.words[index] = NO_WORDS;
    this.views[index] = NO_VIEW;
    this.reservedBytes -= buffer.byteLength;
    this.droppedBytes += buffer.byteLength;
    this.segmentCount--;
  }

  private updateFullness(): void {
    const unusedSegments = (this.reservedBytes - this.activeBytes) / Address.SegmentBytes;
    this.nearlyFull = this.maxSegments - this.segmentCount + unusedSegments < HEADROOM_SEGMENTS;
  }
}
