import { expect } from 'vitest';
import { ErrorReply, inPairs } from '../../support/resp-client.js';
import { test as base } from '../../support/server.js';
import { until } from '../../support/until.js';

const NO_KEY = 'NOPERM No permissions to access a key';
const NO_CHANNEL = 'NOPERM No permissions to access a channel';
const mayNotRun = (name) => `NOPERM User ann has no permissions to run the '${name}' command`;

/** `ann(rules)` gives that user the rules, and returns a new connection of hers. */
const test = base.extend({
  ann: ({ redis, server }, use) =>
    use(async (rules) => {
      await redis.expect(`ACL SETUSER ann on nopass ${rules}`, 'OK');
      const client = await server.connect();
      await client.expect('AUTH ann any', 'OK');
      return client;
    }),
});

async function entries(redis) {
  return (await redis.call('ACL LOG')).map((entry) => Object.fromEntries(inPairs(entry)));
}

test('later rules win, by category, command, subcommand and first argument', async ({ ann }) => {
  const client = await ann('~* +@string -append +client -client|id +select|1');
  await client.expect('SET k v', 'OK');
  await client.expectError('APPEND k v', mayNotRun('append'));
  await client.expect('CLIENT GETNAME', null);
  await client.expectError('CLIENT ID', mayNotRun('client|id'));
  await client.expect('SELECT 1', 'OK');
  await client.expectError('SELECT 2', mayNotRun('select'));
});

test('rules name a renamed command by its first name', async ({ start }) => {
  const redis = await (await start('--rename-command', 'flushall', 'wipe')).connect();
  await redis.expect('ACL SETUSER default -flushall', 'OK');
  await redis.expectError('WIPE', /^NOPERM .* 'flushall' command/);
});

test('a key needs the rights that the command uses', async ({ ann }) => {
  const client = await ann('+@all %R~r:* %W~w:* ~both');
  await client.expect('GET r:1', null);
  await client.expectError('SET r:1 v', NO_KEY);
  await client.expect('SET w:1 v', 'OK');
  await client.expectError('SET w:1 v GET', NO_KEY);
  await client.expect('STRLEN w:1', 1);
  await client.expect('COPY r:1 w:2', 0);
  await client.expectError('MGET both other', NO_KEY);
});

test('a request must fit one selector as a whole', async ({ ann }) => {
  const client = await ann('+mget ~a (+mget +set ~b)');
  await client.expect('MGET a', [null]);
  await client.expect('SET b v', 'OK');
  await client.expectError('MGET a b', NO_KEY);
  await client.expectError('SET a v', NO_KEY);
});

test('a rule that fails leaves the user as it was', async ({ redis }) => {
  await redis.expect('ACL SETUSER ann +get (~a)', 'OK');
  const before = await redis.call('ACL LIST');
  await redis.expectError('ACL SETUSER ann on >pw +set ~k clearselectors +nope', /modifier '\+nope': Unknown command/);
  await redis.expectError('ACL SETUSER bob (~a', /^ERR Unmatched parenthesis/);
  await redis.expectError('ACL SETUSER bob %~a', /Syntax error$/);
  await redis.expectError('ACL SETUSER bob "+select|a b"', /Syntax error$/);
  await redis.expect('ACL LIST', before);
});

test('SORT follows patterns only for a user who may read every key', async ({ ann }) => {
  const client = await ann('+@all ~list ~w:*');
  await client.expect('SORT list BY nosort', []);
  await client.expectError('SORT list BY w:*', 'ERR BY option of SORT denied due to insufficient ACL permissions.');
  await client.expectError('SORT_RO list GET w:*', /^ERR GET option of SORT denied/);
  await client.expectError('SORT list STORE list STORE other', NO_KEY);
  await ann('%R~*');
  await client.expect('SORT list BY w:* GET w:*', []);
});

test('rights that are lost while a command is queued or blocked no longer count', async ({ ann, redis, server }) => {
  const [queued, blocked] = [await ann('+@all ~k'), await ann('')];
  await queued.pipeline(['MULTI', 'GET k']);
  blocked.send('BLPOP k 0');
  await server.untilBlocked();
  await redis.expect('ACL SETUSER ann resetkeys', 'OK');
  await redis.expect('RPUSH k v', 1);
  expect(await blocked.read()).toEqual(new ErrorReply(NO_KEY));
  await queued.expect('EXEC', [
    new ErrorReply(expect.stringMatching(/reason: no permission to touch the specified keys$/)),
  ]);
  await redis.expect('LLEN k', 1);
});

test('a subscriber is closed when it loses a channel, and only then', async ({ ann, redis }) => {
  const [news, sport] = [await ann('+@all &news.* &sport'), await ann('')];
  await news.expectError('PSUBSCRIBE news.a*', NO_CHANNEL);
  await news.expectError('SPUBLISH other m', NO_CHANNEL);
  await news.expect('PSUBSCRIBE news.*', ['psubscribe', 'news.*', 1]);
  await sport.expect('SUBSCRIBE sport', ['subscribe', 'sport', 1]);
  await redis.expect('ACL SETUSER ann resetchannels &s*', 'OK');
  await news.closed();
  await redis.expect('PUBLISH sport m', 1);
});

test('connections are listed, killed and closed with their user', async ({ ann, redis }) => {
  const first = await ann('+@all');
  expect(await first.call('CLIENT INFO')).toContain(' user=ann ');
  await redis.expect('CLIENT KILL USER ann', 1);
  const [second, third] = [await ann(''), await ann('')];
  second.send('MULTI', 'ACL SETUSER ann -ping', 'ACL DELUSER ann', 'PING', 'EXEC', 'PING');
  expect(await second.closed()).toMatch(/\*3\r\n\+OK\r\n:1\r\n-NOPERM [^\r]*\r\n$/);
  await third.closed();
  await redis.expectError('ACL DELUSER default', "ERR The 'default' user cannot be removed");
});

test("a script's commands have the rights of its caller", async ({ ann, redis }) => {
  const client = await ann('+@all -set ~a');
  await client.expect(['EVAL', "return redis.call('incr', 'a')", 0], 1);
  await client.expectError(['EVAL', "return redis.call('get', 'b')", 0], /^ERR ACL failure in script: No permissions/);
  await client.expectError(['EVAL', "return redis.call('set', 'a', 1)", 0], /no permissions to run the 'set' command/);
  await client.expectError(['EVAL', "return redis.call('sort', 'a', 'get', '*')", 0], /^ERR GET option of SORT denied/);
  expect(await entries(redis)).toMatchObject([
    { context: 'lua', object: 'set', username: 'ann' },
    { context: 'lua', object: 'b', 'client-info': expect.stringContaining('cmd=eval') },
  ]);
});

test('a script gains no rights when its caller disconnects', async ({ ann, redis, server }) => {
  const client = await ann('+@all ~a');
  await redis.expect('CONFIG SET busy-reply-threshold 1', 'OK');
  const { clients, dispatcher } = server.core;
  const caller = clients.withId(await client.call('CLIENT ID'));
  client.send(['EVAL', "while true do redis.pcall('get', 'b') end", 0]);
  await until(() => dispatcher.current === caller);
  caller.connection.close();
  await redis.expectError('PING', /^BUSY/);
  await redis.expect('SCRIPT KILL', 'OK');
  await until(() => dispatcher.current === undefined);
  expect(await redis.info('keyspace_misses')).toBe('0');
});

test('the AOF is replayed whatever the default user may do', async ({ start }) => {
  const first = await start('--appendonly', 'yes');
  await (await first.connect()).pipeline(['MULTI', 'SET k v', 'EXEC']);
  first.core.lifecycle.stop();
  const second = await start('--appendonly', 'yes', '--user', 'default', 'on', '>pw', '~k', '+get');
  expect(await (await second.connect()).pipeline(['AUTH pw', 'GET k'])).toEqual(['OK', 'v']);
});

test('the log groups repeats, keeps to its length, and INFO counts every denial', async ({ ann, redis }) => {
  const client = await ann('+get +multi +publish');
  await client.pipeline(['GET a', 'PUBLISH c m', 'GET a', 'MULTI', 'PING']);
  expect(await entries(redis)).toMatchObject([
    { count: 1, reason: 'command', context: 'multi', object: 'ping', 'entry-id': 2 },
    { count: 2, reason: 'key', context: 'toplevel', object: 'a', 'entry-id': 0 },
    { count: 1, reason: 'channel', object: 'c', 'client-info': expect.stringContaining('cmd=publish user=ann') },
  ]);
  await redis.expect('CONFIG SET acllog-max-len 2', 'OK');
  await client.call('GET b');
  expect(await entries(redis)).toMatchObject([{ object: 'b' }, { object: 'ping' }]);
  await redis.expect('ACL LOG RESET', 'OK');
  await redis.expect('ACL DRYRUN ann GET c', "User ann has no permissions to access the 'c' key");
  await redis.expect('ACL LOG', []);
  expect(await redis.info('acl_access_denied_key')).toBe('3');
});
