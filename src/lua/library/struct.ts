import type { ByteWriter } from '../bytes.js';
import type { Machine } from '../machine.js';
import { beforeZero, isDigit, toNumber, toUnsigned } from '../numbers.js';
import type { Table } from '../table.js';
import type { Value, Values } from '../values.js';
import { badArgument, checkInteger, checkNumber, checkString, library, MAX_RESULTS } from './arguments.js';

const SIZES = new Map(Object.entries({ b: 1, B: 1, h: 2, H: 2, l: 8, L: 8, T: 8, f: 4, d: 8, x: 1, s: 0 }));
const MAX_INTEGER_SIZE = 32;
const NATIVE_ALIGNMENT = 8;

/** Walks the fields of a format, with the sizes and the byte order of x86-64. */
class Layout {
  option = '';
  size = 0;
  littleEndian = true;
  private alignment = 1;
  private at = 0;
  private readonly format: string;

  constructor(
    private readonly machine: Machine,
    args: Values,
  ) {
    this.format = beforeZero(checkString(machine, args, 0));
    machine.charge(this.format.length * 8);
  }

  /** Moves to the next field, and says whether there is one. */
  advance(): boolean {
    while (this.at < this.format.length) {
      this.option = this.format[this.at++];
      const size = this.sizeOf(this.option);
      if (size === undefined) {
        this.control(this.option);
        continue;
      }
      this.size = size;
      return true;
    }
    return false;
  }

  /** The bytes to skip before the field when it would start at `offset`. */
  padding(offset: number): number {
    if (this.size === 0 || this.option === 'c') return 0;
    const boundary = Math.min(this.size, this.alignment);
    return (boundary - (offset & (boundary - 1))) & (boundary - 1);
  }

  private sizeOf(option: string): number | undefined {
    if (option === 'c') return this.number(1);
    if (option !== 'i' && option !== 'I') return SIZES.get(option);
    const size = this.number(4);
    if (size <= MAX_INTEGER_SIZE) return size;
    throw this.machine.error(`integral size ${size} is larger than limit of ${MAX_INTEGER_SIZE}`);
  }

  private control(option: string): void {
    if (option === '<' || option === '>') {
      this.littleEndian = option === '<';
    } else if (option === '!') {
      this.alignment = this.number(NATIVE_ALIGNMENT);
      if (this.alignment > 0 && (this.alignment & (this.alignment - 1)) === 0) return;
      throw this.machine.error(`alignment ${this.alignment} is not a power of 2`);
    } else if (option !== ' ') {
      throw badArgument(this.machine, 0, `invalid format option '${option}'`);
    }
  }

  private number(fallback: number): number {
    const start = this.at;
    while (isDigit(this.format.charCodeAt(this.at))) this.at++;
    const value = this.at === start ? fallback : Number(this.format.slice(start, this.at));
    if (value >= 2 ** 31) throw this.machine.error('integral size overflow');
    return value;
  }
}

function pack(machine: Machine, given: Values, output: ByteWriter): string {
  const layout = new Layout(machine, given);
  // The C library reports the first missing argument as nil.
  const args = [...given, undefined];
  let index = 1;
  output.clear();
  while (layout.advance()) {
    const { option, size } = layout;
    for (let left = layout.padding(output.length) + (option === 'x' ? 1 : 0); left > 0; left--) output.byte(0);
    if (option === 'c' || option === 's') {
      const text = checkString(machine, args, index++);
      if (text.length < size) throw badArgument(machine, index, 'string too short');
      output.text(text, 0, size || text.length);
      if (option === 's') output.byte(0);
    } else if (option !== 'x') {
      const value = checkNumber(machine, args, index++);
      const at = output.extend(size);
      const field = output.bytes.subarray(at, at + size);
      if (option === 'f') field.writeFloatLE(value);
      else if (option === 'd') field.writeDoubleLE(value);
      else
        for (let byte = 0, bits = toUnsigned(value); byte < size; byte++, bits >>= 8n)
          field[byte] = Number(bits & 0xffn);
      if (!layout.littleEndian) field.reverse();
    }
  }
  return output.finish();
}

function readNumber({ option, size, littleEndian }: Layout, text: string): number {
  const field = Buffer.from(text, 'latin1');
  if (!littleEndian) field.reverse();
  if (option === 'f') return field.readFloatLE();
  if (option === 'd') return field.readDoubleLE();
  const bits = field.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  const width = Math.min(64, size * 8);
  return Number(option === option.toLowerCase() ? BigInt.asIntN(width, bits) : BigInt.asUintN(width, bits));
}

function unpack(machine: Machine, args: Values): Values {
  const layout = new Layout(machine, args);
  const data = checkString(machine, args, 1);
  let at = checkInteger(machine, args, 2, 1) - 1;
  if (at === -1) throw badArgument(machine, 2, 'offset must be 1 or greater');
  const values: Value[] = [];
  const take = (size: number): string => {
    if (at < 0 || size < 0 || at + size > data.length) throw badArgument(machine, 1, 'data string too short');
    at += size;
    return data.slice(at - size, at);
  };
  while (layout.advance()) {
    const { option, size } = layout;
    at += layout.padding(at);
    const field = take(size);
    if (values.length >= MAX_RESULTS) throw machine.error('stack overflow (too many results)');
    if (option === 's') {
      const end = data.indexOf('\0', at);
      if (end < 0) throw machine.error('unfinished string in data');
      values.push(take(end + 1 - at).slice(0, -1));
    } else if (option === 'c' && size === 0) {
      const length = toNumber(values.pop());
      if (length === undefined) throw machine.error("format 'c0' needs a previous size");
      values.push(take(Number.isNaN(length) ? -1 : Math.trunc(length)));
    } else if (option !== 'x') {
      values.push(option === 'c' ? field : readNumber(layout, field));
    }
  }
  return [...values, at + 1];
}

function size(machine: Machine, args: Values): number {
  const layout = new Layout(machine, args);
  let total = 0;
  while (layout.advance()) {
    if (layout.option === 's') throw badArgument(machine, 0, "option 's' has no fixed size");
    if (layout.option === 'c' && layout.size === 0) throw badArgument(machine, 0, "option 'c0' has no fixed size");
    total += layout.padding(total) + layout.size;
  }
  return total;
}

/** `scratch` is shared. */
export function structLibrary(scratch: ByteWriter): Table {
  return library({ pack: (machine, args) => pack(machine, args, scratch), unpack, size });
}
