import { Address } from './ref.js';

/**
 * Block sizes step by 8 bytes up to 256, then by a sixteenth of each power of two, so rounding up
 * wastes at most 7 bytes or 6%. A larger block takes whole pages.
 */
export const enum Small {
  MaxBytes = 32 * 1024,
}

const MIN_SLAB_BYTES = 64 * 1024;
const MIN_BLOCKS_PER_SLAB = 4;

export interface SizeClass {
  readonly blockBytes: number;
  readonly slabPages: number;
}

function listClasses(): SizeClass[] {
  const classes: SizeClass[] = [];
  let blockBytes = 8;
  while (blockBytes <= Small.MaxBytes) {
    const blocks = Math.max(MIN_BLOCKS_PER_SLAB, Math.floor(MIN_SLAB_BYTES / blockBytes));
    classes.push({ blockBytes, slabPages: Math.ceil((blocks * blockBytes) / Address.PageBytes) });
    const powerOfTwo = 1 << (31 - Math.clz32(blockBytes));
    blockBytes += Math.max(8, powerOfTwo >> 4);
  }
  return classes;
}

export const SIZE_CLASSES: readonly SizeClass[] = listClasses();

const classByUnits = new Uint8Array((Small.MaxBytes >> Address.UnitShift) + 1);
for (let index = SIZE_CLASSES.length - 1; index >= 0; index--) {
  classByUnits.fill(index, 0, (SIZE_CLASSES[index].blockBytes >> Address.UnitShift) + 1);
}

/** The smallest class that holds `size` bytes, which must not exceed `Small.MaxBytes`. */
export function sizeClassOf(size: number): number {
  return classByUnits[(size + 7) >> Address.UnitShift];
}
