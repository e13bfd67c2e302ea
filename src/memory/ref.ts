declare const brand: unique symbol;

/**
 * The address of an arena block.
 *
 *   | segment: 10 bits | offset in 8-byte units: 22 bits |
 *
 * It is kept as a signed 32-bit integer so that V8 never boxes it.
 */
export type Ref = number & { readonly [brand]: true };

/** No block. The first page of the first segment is never handed out. */
export const NULL = 0 as Ref;

export const enum Address {
  UnitShift = 3,
  SegmentShift = 22,
  UnitMask = (1 << SegmentShift) - 1,
  SegmentCount = 1024,
  SegmentBytes = 1 << (SegmentShift + UnitShift),
  PageShift = 12,
  PageBytes = 1 << PageShift,
}

export function makeRef(segment: number, byteOffset: number): Ref {
  return ((segment << Address.SegmentShift) | (byteOffset >>> Address.UnitShift)) as Ref;
}

export function segmentOf(ref: Ref): number {
  return ref >>> Address.SegmentShift;
}

/** Where the block starts in `arena.bytes(ref)` and `arena.view(ref)`. */
export function offsetOf(ref: Ref): number {
  return (ref & Address.UnitMask) << Address.UnitShift;
}

/** Where the block starts in `arena.words(ref)`. */
export function wordOf(ref: Ref): number {
  return (ref & Address.UnitMask) << 1;
}
