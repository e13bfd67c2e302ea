import type { Machine } from '../machine.js';
import type { Table } from '../table.js';
import type { Native, Values } from '../values.js';
import { checkNumber, library } from './arguments.js';

/** Adding this rounds a number to an integer, ties to even, and leaves it in the low bits. */
const ROUNDER = 2 ** 52 + 2 ** 51;

function checkBits(machine: Machine, args: Values, index: number): number {
  const value = checkNumber(machine, args, index);
  if ((value | 0) === value) return value | 0;
  return Math.abs(value) < 2 ** 51
    ? (value + ROUNDER) | 0
    : new DataView(Float64Array.of(value + ROUNDER).buffer).getInt32(0, true);
}

function folding(combine: (a: number, b: number) => number): Native {
  return (machine, args) => {
    let bits = checkBits(machine, args, 0);
    for (let index = args.length - 1; index > 0; index--) bits = combine(bits, checkBits(machine, args, index));
    return bits;
  };
}

function shifting(shift: (bits: number, count: number) => number): Native {
  return (machine, args) => shift(checkBits(machine, args, 0), checkBits(machine, args, 1)) | 0;
}

export function bitLibrary(): Table {
  return library({
    tobit: (machine, args) => checkBits(machine, args, 0),
    bnot: (machine, args) => ~checkBits(machine, args, 0),
    band: folding((a, b) => a & b),
    bor: folding((a, b) => a | b),
    bxor: folding((a, b) => a ^ b),
    lshift: shifting((bits, count) => bits << count),
    rshift: shifting((bits, count) => bits >>> count),
    arshift: shifting((bits, count) => bits >> count),
    rol: shifting((bits, count) => (bits << count) | (bits >>> -count)),
    ror: shifting((bits, count) => (bits >>> count) | (bits << -count)),
    bswap(machine, args) {
      const bits = checkBits(machine, args, 0);
      return (bits >>> 24) | ((bits >>> 8) & 0xff00) | ((bits & 0xff00) << 8) | (bits << 24);
    },
    tohex(machine, args) {
      const digits = (checkBits(machine, args, 0) >>> 0).toString(16).padStart(8, '0');
      const width = args.length > 1 ? checkBits(machine, args, 1) : 8;
      const shown = digits.slice(Math.max(0, 8 - Math.abs(width)));
      return width < 0 ? shown.toUpperCase() : shown;
    },
  });
}
