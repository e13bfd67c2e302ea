import { ByteWriter } from '../bytes.js';
import type { Machine } from '../machine.js';
import { Table } from '../table.js';
import { library } from './arguments.js';
import { baseFunctions } from './base.js';
import { bitLibrary } from './bit.js';
import { cjsonLibrary } from './cjson.js';
import { cmsgpackLibrary } from './cmsgpack.js';
import { coroutineLibrary } from './coroutine.js';
import { mathLibrary, type Rand48 } from './math.js';
import { stringLibrary } from './string.js';
import { structLibrary } from './struct.js';
import { tableLibrary } from './table.js';

/** Puts the libraries that Redis gives to scripts into `globals`, and gives the machine's strings their methods. */
export function openLibraries(machine: Machine, globals: Table, random: Rand48): void {
  // No function calls back into Lua while it uses the scratch space.
  const scratch = new ByteWriter(machine);
  const string = stringLibrary(scratch);
  machine.stringMetatable = Table.of({ __index: string });
  const contents = {
    ...baseFunctions(),
    _G: globals,
    _VERSION: 'Lua 5.1',
    string,
    table: tableLibrary(),
    math: mathLibrary(random),
    coroutine: coroutineLibrary(),
    os: library({ clock: processorSeconds }),
    bit: bitLibrary(),
    struct: structLibrary(scratch),
    cjson: cjsonLibrary(machine, scratch),
    cmsgpack: cmsgpackLibrary(scratch),
  };
  for (const [name, value] of Object.entries(contents)) globals.set(name, value);
}

function processorSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}
