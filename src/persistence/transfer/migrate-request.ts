import type { Int64 } from '../../memory/int64.js';
import type { Slice } from '../../memory/slice.js';
import type { Args } from '../../protocol/args.js';
import { ReplyError, SYNTAX_ERROR } from '../../protocol/errors.js';

const KEY_BESIDE_KEYS = new ReplyError(
  'ERR When using MIGRATE KEYS option, the key argument must be set to the empty string',
);
const KEY_INDEX = 3;
const FIRST_OPTION = 6;
const DEFAULT_TIMEOUT = 1000;

export interface MigrateRequest {
  readonly host: string;
  readonly port: number;
  readonly keys: readonly Slice[];
  readonly database: Int64;
  /** The longest silence of the target, in milliseconds. */
  readonly timeout: number;
  readonly copy: boolean;
  readonly replace: boolean;
  /** The arguments for AUTH; none if it is not to be sent. */
  readonly credentials: readonly Slice[];
}

/** How many of the words after this one belong to it. */
function credentialCount(args: Args, index: number): number {
  return args.is(index, 'auth') ? 1 : args.is(index, 'auth2') ? 2 : 0;
}

/** Where the options are, up to and including KEYS. A password that spells an option is not taken for one. */
function optionIndexes(args: Args): number[] {
  const indexes: number[] = [];
  for (let index = FIRST_OPTION; index < args.count; index += 1 + credentialCount(args, index)) {
    indexes.push(index);
    if (args.is(index, 'keys')) break;
  }
  return indexes;
}

export function keyIndexes(args: Args): number[] {
  const last = optionIndexes(args).at(-1);
  if (last === undefined || !args.is(last, 'keys')) return [KEY_INDEX];
  if (args.at(KEY_INDEX).length > 0) return [];
  return Array.from({ length: args.count - last - 1 }, (_, offset) => last + 1 + offset);
}

export function isCredential(args: Args, index: number): boolean {
  return optionIndexes(args).some((option) => index > option && index <= option + credentialCount(args, option));
}

export function parseMigrate(args: Args): MigrateRequest {
  let copy = false;
  let replace = false;
  let credentials: Slice[] = [];
  for (const index of optionIndexes(args)) {
    if (args.is(index, 'copy')) copy = true;
    else if (args.is(index, 'replace')) replace = true;
    else if (args.is(index, 'auth')) credentials = [...credentials.slice(0, -1), args.at(index + 1)];
    else if (args.is(index, 'auth2')) credentials = [args.at(index + 1), args.at(index + 2)];
    else if (!args.is(index, 'keys')) throw SYNTAX_ERROR;
    else if (args.at(KEY_INDEX).length > 0) throw KEY_BESIDE_KEYS;
  }
  const timeout = args.integer(5);
  return {
    host: args.text(1),
    port: Number.parseInt(args.excerpt(2), 10),
    keys: keyIndexes(args).map((index) => args.at(index)),
    database: args.int64(4),
    timeout: timeout > 0 ? timeout : DEFAULT_TIMEOUT,
    copy,
    replace,
    credentials,
  };
}
