/** Inside a script, an error reply is a table whose `err` is the message. */
import { beforeZero, toText } from '../../lua/numbers.js';
import { Table } from '../../lua/table.js';
import { LuaError, typeName, type Value } from '../../lua/values.js';

/** The field that marks an error as one that the statistics have already seen. */
const COUNTED = 'ignore_error_stats_update';

/** Line breaks in a line are replaced one by one, and V8 ends the process if there are a hundred million. */
const MAX_LINE_LENGTH = 1024 * 1024;

/** As much of a script's text as goes into an error, a status or the log. */
export function lineOf(text: string): string {
  return beforeZero(text.slice(0, MAX_LINE_LENGTH));
}

/** A message of one word has no code, and gets ERR. */
export function errorTable(message: string): Table {
  const space = message.indexOf(' ');
  const text = trimLineBreaks(message.slice(space + 1));
  return Table.record(['err', `${space < 0 ? 'ERR' : message.slice(0, space)} ${text}`]);
}

export function countedErrorTable(message: string): Table {
  const table = errorTable(message);
  table.set(COUNTED, true);
  return table;
}

export function isCounted(error: Value): boolean {
  return error instanceof Table && error.field(COUNTED) === true;
}

/** What a function of the `redis` table raises when it is used wrongly. */
export function misuse(problem: string): LuaError {
  return new LuaError(errorTable(`ERR ${problem}`));
}

/** The message, with its code, for any value that a script raised. */
export function messageOf(error: Value): string {
  if (error instanceof Table) return lineOf(toText(error.field('err')) ?? 'ERR unknown error');
  return `ERR ${lineOf(toText(error) ?? (typeof error === 'boolean' ? String(error) : typeName(error)))}`;
}

export function trimLineBreaks(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && '\r\n'.includes(text[start])) start++;
  while (end > start && '\r\n'.includes(text[end - 1])) end--;
  return text.slice(start, end);
}
