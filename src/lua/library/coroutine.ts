import { Frame } from '../frame.js';
import type { Machine } from '../machine.js';
import { toText } from '../numbers.js';
import type { Table } from '../table.js';
import { Closure, Coroutine, LuaError, listOf, SUSPENDED, type Task, type Values } from '../values.js';
import { badArgument, library } from './arguments.js';
import { failing, succeeding } from './base.js';

const MAX_NESTED_RESUMES = 200;

/** Swaps the machine's frames for the coroutine's. The frame that is then on top is resumed with `values`. */
function exchange(machine: Machine, coroutine: Coroutine, values: Values): void {
  [machine.frame, coroutine.frame] = [coroutine.frame, machine.frame];
  machine.incoming = values;
}

function leave(machine: Machine, coroutine: Coroutine, status: 'suspended' | 'dead', results: Values): void {
  exchange(machine, coroutine, results);
  coroutine.status = status;
  machine.coroutine = coroutine.resumer;
  if (coroutine.resumer) coroutine.resumer.status = 'running';
  coroutine.resumer = undefined;
}

/** The task of a coroutine's lowest frame. It never returns, since nothing lies under it. */
function* life(machine: Machine, coroutine: Coroutine, body: Closure): Task {
  const outcome = machine.protect(succeeding(machine, body, listOf(yield)), failing);
  leave(machine, coroutine, 'dead', listOf(outcome === SUSPENDED ? yield : outcome));
  return yield;
}

function create(machine: Machine, [body]: Values): Coroutine {
  if (!(body instanceof Closure)) throw badArgument(machine, 0, 'Lua function expected');
  const coroutine = new Coroutine(new Frame(undefined));
  coroutine.frame.task = life(machine, coroutine, body);
  coroutine.frame.task.next();
  return coroutine;
}

/** Gives what `coroutine.resume` returns. */
function* resuming(machine: Machine, coroutine: Coroutine, args: Values): Task {
  if (coroutine.status !== 'suspended') return [false, `cannot resume ${coroutine.status} coroutine`];
  let nesting = 0;
  for (let outer = machine.coroutine; outer !== undefined; outer = outer.resumer) nesting++;
  if (nesting >= MAX_NESTED_RESUMES) return [false, 'C stack overflow'];
  if (machine.coroutine) machine.coroutine.status = 'normal';
  coroutine.resumer = machine.coroutine;
  coroutine.status = 'running';
  machine.coroutine = coroutine;
  exchange(machine, coroutine, args);
  return yield;
}

function* unwrapping(machine: Machine, coroutine: Coroutine, args: Values): Task {
  const [succeeded, ...results] = listOf(yield* resuming(machine, coroutine, args));
  if (succeeded) return results;
  const text = toText(results[0]);
  throw text === undefined ? new LuaError(results[0]) : machine.error(text, 2);
}

/** Lua 5.1 yields only through plain calls of Lua functions. The two lowest frames are the coroutine's own. */
function mayYield(machine: Machine): boolean {
  machine.fuel -= machine.frame.depth >> 3;
  for (let frame = machine.frame; frame.depth > 1; frame = frame.caller as Frame) {
    if (!frame.currentSite?.isCall) return false;
  }
  return true;
}

function checkCoroutine(machine: Machine, [coroutine]: Values): Coroutine {
  if (coroutine instanceof Coroutine) return coroutine;
  throw badArgument(machine, 0, 'coroutine expected');
}

export function coroutineLibrary(): Table {
  return library({
    create,
    resume: (machine, args) => machine.enter(resuming(machine, checkCoroutine(machine, args), args.slice(1))),
    wrap(machine, args) {
      const coroutine = create(machine, args);
      return (_machine, values) => machine.enter(unwrapping(machine, coroutine, values));
    },
    yield(machine, args) {
      const { coroutine } = machine;
      if (!coroutine || !mayYield(machine)) throw new LuaError('attempt to yield across metamethod/C-call boundary');
      leave(machine, coroutine, 'suspended', [true, ...args]);
      return SUSPENDED;
    },
    status: (machine, args) => checkCoroutine(machine, args).status,
    running: (machine) => machine.coroutine,
  });
}
