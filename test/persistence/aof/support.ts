import fs from 'node:fs';
import { join } from 'node:path';
import { encode } from '../../support/resp-client.js';
import { until } from '../../support/until.js';

export const ON = ['--appendonly', 'yes'];
export const ALWAYS = [...ON, '--appendfsync', 'always'];
export const MANIFEST = 'appendonly.aof.manifest';
export const FIRST_LOG = 'appendonly.aof.1.incr.aof';
/** Keeps a snapshot of more than one key from finishing until it is set back to 0. */
export const STALL = 'CONFIG SET rdb-key-save-delay 1000000000';
export const GO_ON = 'CONFIG SET rdb-key-save-delay 0';

export const resp = (...commands) => commands.map(encode).join('');

/** The text of every file in the AOF's folder, by name. */
export function filesIn(dir) {
  const folder = join(dir, 'appendonlydir');
  return Object.fromEntries(
    fs.readdirSync(folder).map((name) => [name, fs.readFileSync(join(folder, name), 'latin1')]),
  );
}

export function writeFiles(dir, files) {
  const folder = join(dir, 'appendonlydir');
  fs.mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(folder, name), text, 'latin1');
}

/** An AOF of these increments, without a base. */
export function writeLogs(dir, ...texts) {
  const name = (index) => `appendonly.aof.${index + 1}.incr.aof`;
  writeFiles(dir, {
    [MANIFEST]: texts.map((_text, index) => `file ${name(index)} seq ${index + 1} type i\n`).join(''),
    ...Object.fromEntries(texts.map((text, index) => [name(index), text])),
  });
}

export function untilRewritten(redis) {
  return until(async () =>
    /aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0/.test(await redis.call('INFO persistence')),
  );
}

export async function rewrite(redis) {
  await redis.expect('BGREWRITEAOF', 'Background append only file rewriting started');
  await untilRewritten(redis);
}

/** Stops the server without a shutdown, and connects to a new one on its files. */
export async function restart(server, start, flags = ON) {
  server.core.lifecycle.stop();
  return (await start(...flags)).connect();
}
