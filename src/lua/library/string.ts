import type { ByteWriter } from '../bytes.js';
import type { Table } from '../table.js';
import type { Native } from '../values.js';
import { badArgument, checkFunction, checkInteger, checkString, library, MAX_RESULTS } from './arguments.js';
import { format } from './format.js';
import { matchingFunctions } from './matching.js';

/** What `string.dump` gives: the signature of a binary chunk, which nothing here loads. */
const BINARY_CHUNK = '\x1bLuaQ';
const NOT_ASCII = /[\x80-\xff]/;

/** A position from 1, given one that may count from the end. */
function absolute(position: number, length: number): number {
  return position < 0 ? Math.max(0, length + position + 1) : position;
}

/** `output` is scratch space. */
export function stringLibrary(output: ByteWriter): Table {
  /** Only ASCII letters have a case, whereas JavaScript would convert other bytes too. */
  const changingCase =
    (firstLetter: number, convert: (text: string) => string): Native =>
    (machine, args) => {
      const text = checkString(machine, args, 0);
      machine.charge(text.length);
      if (!NOT_ASCII.test(text)) return convert(text);
      output.clear();
      for (let index = 0; index < text.length; index++) {
        const code = text.charCodeAt(index);
        output.byte(code >= firstLetter && code < firstLetter + 26 ? code ^ 0x20 : code);
      }
      return output.finish();
    };

  return library({
    ...matchingFunctions(),
    format: (machine, args) => format(machine, args, output),
    len: (machine, args) => checkString(machine, args, 0).length,
    lower: changingCase(0x41, (text) => text.toLowerCase()),
    upper: changingCase(0x61, (text) => text.toUpperCase()),
    sub(machine, args) {
      const text = checkString(machine, args, 0);
      const from = absolute(checkInteger(machine, args, 1), text.length);
      return text.slice(Math.max(from, 1) - 1, absolute(checkInteger(machine, args, 2, -1), text.length));
    },
    byte(machine, args) {
      const text = checkString(machine, args, 0);
      const position = absolute(checkInteger(machine, args, 1, 1), text.length);
      const from = Math.max(position, 1);
      const to = Math.min(absolute(checkInteger(machine, args, 2, position), text.length), text.length);
      if (from === to) return text.charCodeAt(from - 1);
      if (to - from + 1 + args.length > MAX_RESULTS) throw machine.error('stack overflow (string slice too long)');
      const codes: number[] = [];
      for (let index = from - 1; index < to; index++) codes.push(text.charCodeAt(index));
      machine.charge(codes.length * 8);
      return codes;
    },
    char(machine, args) {
      output.clear();
      for (let index = 0; index < args.length; index++) {
        const code = checkInteger(machine, args, index) | 0;
        if (code < 0 || code > 0xff) throw badArgument(machine, index, 'invalid value');
        output.byte(code);
      }
      return output.finish();
    },
    rep(machine, args) {
      const text = checkString(machine, args, 0);
      const count = checkInteger(machine, args, 1);
      if (count <= 0 || text === '') return '';
      machine.chargeString(text.length * count);
      // Joining takes the memory now, where `repeat` alone would put that off until the string is read.
      return [text.repeat(count - 1), text].join('');
    },
    reverse(machine, args) {
      const text = checkString(machine, args, 0);
      output.clear();
      output.text(text);
      output.bytes.subarray(0, text.length).reverse();
      return output.finish();
    },
    dump(machine, args) {
      if (typeof checkFunction(machine, args, 0) === 'function') throw machine.error('unable to dump given function');
      return BINARY_CHUNK;
    },
  });
}
