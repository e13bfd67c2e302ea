import { ErrorReply } from '../support/resp-client.js';
import { until } from '../support/until.js';

/** The words of an EVAL whose `keys` are followed by `args`. */
export function script(source, keys = [], ...args) {
  return ['EVAL', source, keys.length, ...keys, ...args];
}

/** The words of a FUNCTION LOAD of one function, in a library of the same name. */
export function library(name, body, flags = []) {
  const fields = `function_name = '${name}', flags = {${flags.map((flag) => `'${flag}'`)}}`;
  return [
    'FUNCTION',
    'LOAD',
    `#!lua name=${name}\nredis.register_function{${fields}, callback = function(KEYS, ARGV) ${body} end}`,
  ];
}

/** Sends a command that runs long from a new connection, and returns that once `redis` is told BUSY. */
export async function makeBusy(server, redis, ...commands) {
  await redis.expect('CONFIG SET busy-reply-threshold 1', 'OK');
  const runner = await server.connect();
  runner.send(...commands);
  await until(async () => (await redis.call('PING')) instanceof ErrorReply);
  return runner;
}
