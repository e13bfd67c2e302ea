#!/usr/bin/env node
// This becomes lib/cli.js, the binary. It runs the joined modules with V8's code cache, which spares parsing them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import type { Load } from './linker.js';

/** A cache serves only the Node that made it. V8 checks its own version and flags too, and compiles anew if need be. */
export const CACHE_NAME: string = `modules.${process.version}-${process.arch}.cache`;

export function compile(folder: string): { readonly script: Script; readonly load: Load } {
  const filename = join(folder, 'modules.js');
  // The build keeps the file to ASCII, and this is the fastest decoding.
  const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData: readCache(folder) });
  return { script, load: script.runInThisContext()(require) };
}

function readCache(folder: string): Buffer | undefined {
  try {
    return readFileSync(join(folder, CACHE_NAME));
  } catch {
    return undefined;
  }
}

if (require.main === module) compile(__dirname).load('cli.js');
