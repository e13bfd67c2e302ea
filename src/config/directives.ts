import { isUtf8 } from 'node:buffer';
import { quote, splitWords, textToBytes } from '../protocol/quoting.js';

/** One line of a file, or one flag with its values. Text is latin1. */
export interface Directive {
  /** Where it stands, for a message. */
  readonly place: string;
  readonly source: string;
  /** Undefined when its quotes do not balance. */
  readonly words: readonly string[] | undefined;
}

/** Flags that need no value, so that a flag after them is not taken for one. */
const BARE_FLAGS = ['--save', '--sentinel'];

/**
 * The bytes of a file as latin1, without a byte-order mark. UTF-16 becomes UTF-8; it is known by its
 * mark, or by the zero byte in its first character, which in any config file is ASCII.
 */
export function decodeConfig(bytes: Buffer): string {
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  let text = bytes.toString('latin1');
  if (littleEndian || bigEndian) {
    const units = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
    text = textToBytes((bigEndian ? units.swap16() : units).toString('utf16le'));
  }
  // Files that were joined have a mark at the start of each.
  return text.replace(/^(\xef\xbb\xbf)+/gm, '');
}

/** Whether latin1 text spells valid UTF-8. A file in a legacy code page does not. */
export function spellsUtf8(text: string): boolean {
  return isUtf8(Buffer.from(text, 'latin1'));
}

/** For a line that may hold any bytes, such as a password, but is more likely to be in a legacy code page. */
export function encodingWarning(place: string): string {
  return `${place} is not valid UTF-8. Its bytes are taken as they are, and will not match the same text in UTF-8.`;
}

export function linesOf(contents: string): string[] {
  return contents.split(/\r*\n|\r/);
}

export function directivesOfFile(contents: string, fileName: string): Directive[] {
  return linesOf(contents).flatMap((line, index) => {
    const source = line.replace(/^[ \t\v\f]+|[ \t\v\f]+$/g, '');
    if (source === '' || source.startsWith('#')) return [];
    return [{ place: `${fileName}, line ${index + 1}`, source, words: splitWords(source) }];
  });
}

/**
 * Reads flags as redis-server does. The word after a name is its value even if it starts with `--`,
 * and a name may bring its values along in the same argument, as in `"--maxmemory 1gb"`.
 */
export function directivesOfFlags(argv: readonly string[]): Directive[] {
  const lines: string[] = [];
  let needsValue = false;
  for (const [index, argument] of argv.map(textToBytes).entries()) {
    if (needsValue || !argument.startsWith('--')) {
      lines.push(lines.length > 0 ? `${lines.pop()} ${quote(argument)}` : quote(argument));
      needsValue = false;
    } else if (BARE_FLAGS.includes(argument.toLowerCase()) && (argv[index + 1]?.startsWith('--') ?? true)) {
      lines.push(`${argument.slice(2)} ""`);
    } else {
      lines.push(argument.slice(2));
      needsValue = splitWords(argument)?.length === 1;
    }
  }
  return lines.map((source) => ({ place: 'Command line', source, words: splitWords(source) }));
}
