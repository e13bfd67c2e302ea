import { compile } from '../../src/lua/compiler/index.js';
import { openLibraries } from '../../src/lua/library/index.js';
import { Rand48 } from '../../src/lua/library/math.js';
import { Machine } from '../../src/lua/machine.js';
import { Table } from '../../src/lua/table.js';
import { listOf, SUSPENDED } from '../../src/lua/values.js';

export function createMachine() {
  const machine = new Machine(new Table());
  openLibraries(machine, machine.globals, new Rand48());
  return machine;
}

/** The results of a chunk named `test`. Throws a `LuaError` if it does not compile, and a `Failure` if it fails. */
export function run(source, ...args) {
  return runOn(createMachine(), source, args);
}

/** Like `run`, with a pause at every call and loop turn, so that functions go on in their resumable form. */
export function runHaltingly(source, ...args) {
  const machine = createMachine();
  let justResumed = false;
  // The machine refuels when it is resumed. That lasts for the one step that it then takes.
  Object.defineProperty(machine, 'fuel', {
    get: () => (justResumed ? 0 : -1),
    set(fuel) {
      justResumed = fuel > 0;
    },
  });
  return runOn(machine, source, args);
}

function runOn(machine, source, args) {
  let outcome = machine.start(compile(machine, source, '=test'), args);
  while (outcome === SUSPENDED) outcome = machine.resume();
  return listOf(outcome);
}

/** The value that a chunk fails with. */
export function errorOf(source) {
  try {
    run(source);
  } catch (error) {
    return error.value;
  }
  throw new Error(`it succeeded: ${source}`);
}
