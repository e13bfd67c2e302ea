import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';

/** Unpredictable bytes, for IDs and the keys of hashes. Asking the system spares a start the 2 ms of loading `crypto`. */
export function entropy(size: number): Buffer {
  // On Windows the name would be that of an ordinary file.
  if (process.platform === 'win32') return randomBytes(size);
  try {
    const descriptor = openSync('/dev/urandom', 'r');
    try {
      const bytes = Buffer.alloc(size);
      if (readSync(descriptor, bytes) === size) return bytes;
    } finally {
      closeSync(descriptor);
    }
  } catch {
    // This system has no such file, or no descriptor to spare.
  }
  return randomBytes(size);
}
