/**
 * The manifest names the files of an AOF, one a line, as pairs of words in any order:
 *
 *   file appendonly.aof.2.base.rdb seq 2 type b
 *   file appendonly.aof.1.incr.aof seq 1 type h
 *   file appendonly.aof.2.incr.aof seq 2 type i
 *
 * The data is the base (`b`), and then the increments (`i`) in order. History (`h`) awaits removal.
 * Unknown pairs and lines that start with `#` are skipped. Text and names are latin1.
 */
import { quote, splitWords } from '../../protocol/quoting.js';
import { LoadError } from '../loading.js';

const MAX_LINE_BYTES = 1024;
const INVALID = 'Invalid AOF manifest file format';

export interface Part {
  readonly name: string;
  readonly sequence: number;
}

export interface Manifest {
  readonly base: Part | undefined;
  readonly history: readonly Part[];
  readonly increments: readonly Part[];
}

export const NO_FILES: Manifest = { base: undefined, history: [], increments: [] };

/** The files that hold the data, in the order in which they are replayed. */
export function liveParts({ base, increments }: Manifest): Part[] {
  return [...(base ? [base] : []), ...increments];
}

export function lists(manifest: Manifest, name: string): boolean {
  return [...liveParts(manifest), ...manifest.history].some((part) => part.name === name);
}

export function formatManifest({ base, history, increments }: Manifest): string {
  const lines = (parts: readonly Part[], type: string): string[] =>
    parts.map(({ name, sequence }) => {
      return `file ${/[^!-~]|["'\\]/.test(name) ? quote(name) : name} seq ${sequence} type ${type}\n`;
    });
  return [...lines(base ? [base] : [], 'b'), ...lines(history, 'h'), ...lines(increments, 'i')].join('');
}

/** `path` is for the message of the `LoadError`. */
export function parseManifest(text: string, path: string): Manifest {
  if (text === '') throw new LoadError(`Found an empty AOF manifest: ${path}`);
  let manifest = NO_FILES;
  let offset = 0;
  for (const [index, line] of text.replace(/\n$/, '').split('\n').entries()) {
    const next = line.startsWith('#') ? manifest : withLine(manifest, line);
    if (typeof next === 'string') throw new LoadError(`${next}: ${path}, line ${index + 1}, at offset ${offset}`);
    manifest = next;
    offset += line.length + 1;
  }
  return manifest;
}

/** The manifest with one more file, or what is wrong with the line. */
function withLine(manifest: Manifest, line: string): Manifest | string {
  if (line.length >= MAX_LINE_BYTES) return 'The AOF manifest file contains too long line';
  const words = splitWords(line);
  if (!words || words.length % 2 !== 0) return INVALID;
  const values = new Map<string, string>();
  for (let at = 0; at < words.length; at += 2) values.set(words[at].toLowerCase(), words[at + 1]);
  const [name, digits, type] = ['file', 'seq', 'type'].map((key) => values.get(key));
  if (!name || !type || !/^[1-9]\d{0,14}$/.test(digits ?? '')) return INVALID;
  if (/[/\\]/.test(name)) return "File can't be a path, just a filename";
  const part = { name, sequence: Number(digits) };
  const { base, history, increments } = manifest;
  if (type === 'h') return { base, history: [...history, part], increments };
  if (type === 'b') return base ? 'Found duplicate base file information' : { base: part, history, increments };
  if (type !== 'i') return 'Unknown AOF file type';
  if (part.sequence <= (increments.at(-1)?.sequence ?? 0)) return 'Found a non-monotonic sequence number';
  return { base, history, increments: [...increments, part] };
}
