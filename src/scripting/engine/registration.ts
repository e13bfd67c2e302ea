import { toText } from '../../lua/numbers.js';
import { Table } from '../../lua/table.js';
import { isFunction, type Value, type Values } from '../../lua/values.js';
import { isScriptFlag, type ScriptFlag } from '../flags.js';
import { misuse } from './errors.js';

export interface Registration {
  readonly name: string;
  readonly callback: Value;
  readonly description?: string;
  readonly flags: readonly ScriptFlag[];
}

/** Reads the arguments of `redis.register_function`: a name and a callback, or one table of named ones. */
export function readRegistration(args: Values): Registration {
  if (args.length === 1) return readNamed(args[0]);
  if (args.length !== 2) throw misuse('wrong number of arguments to redis.register_function');
  const name = readText(args[0], 'first argument to redis.register_function must be a string');
  if (!isFunction(args[1])) throw misuse('second argument to redis.register_function must be a function');
  return { name, callback: args[1], flags: [] };
}

function readNamed(table: Value): Registration {
  if (!(table instanceof Table)) {
    throw misuse(
      'calling redis.register_function with a single argument is only applicable to Lua table ' +
        '(representing named arguments).',
    );
  }
  let name: string | undefined;
  let description: string | undefined;
  let callback: Value;
  let flags: ScriptFlag[] = [];
  for (const [key, value] of table.pairs()) {
    switch (readText(key, 'named argument key given to redis.register_function is not a string').toLowerCase()) {
      case 'function_name':
        name = readText(value, 'function_name argument given to redis.register_function must be a string');
        break;
      case 'description':
        description = readText(value, 'description argument given to redis.register_function must be a string');
        break;
      case 'callback':
        if (!isFunction(value)) throw misuse('callback argument given to redis.register_function must be a function');
        callback = value;
        break;
      case 'flags':
        flags = readFlags(value);
        break;
      default:
        throw misuse('unknown argument given to redis.register_function');
    }
  }
  if (name === undefined) throw misuse('redis.register_function must get a function name argument');
  if (callback === undefined) throw misuse('redis.register_function must get a callback argument');
  return { name, callback, description, flags };
}

function readText(value: Value, complaint: string): string {
  const text = toText(value);
  if (text === undefined) throw misuse(complaint);
  return text;
}

function readFlags(list: Value): ScriptFlag[] {
  if (!(list instanceof Table)) {
    throw misuse('flags argument to redis.register_function must be a table representing function flags');
  }
  const flags: ScriptFlag[] = [];
  while (list.get(flags.length + 1) !== undefined) {
    const flag = toText(list.get(flags.length + 1))?.toLowerCase();
    if (!isScriptFlag(flag)) throw misuse('unknown flag given');
    flags.push(flag);
  }
  return flags;
}
