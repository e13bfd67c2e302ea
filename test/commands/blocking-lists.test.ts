import { describe, expect } from 'vitest';
import { followChanges } from '../support/changes.js';
import { ErrorReply } from '../support/resp-client.js';
import { test } from '../support/server.js';
import { until } from '../support/until.js';

/** A new client that has sent the commands and is blocked. */
async function blocked(server, ...commands) {
  const client = await server.connect();
  const others = server.core.blocking.clientCount;
  client.send(...commands);
  await server.untilBlocked(others + 1);
  return client;
}

describe('serving', () => {
  test('a list that exists is popped at once, taking the keys in order', async ({ redis }) => {
    await redis.pipeline(['RPUSH b 1 2 3 4', 'RPUSH c 5']);
    await redis.expect('BLPOP a b c 0', ['b', '1']);
    await redis.expect('BRPOP a b c 0', ['b', '4']);
    await redis.expect('BLMPOP 0 3 a b c RIGHT COUNT 5', ['b', ['3', '2']]);
    await redis.expect('BRPOPLPUSH c a 0', '5');
  });

  test('waiters are served in the order they came, after the whole push', async ({ redis, server }) => {
    const first = await blocked(server, 'BLPOP l 0');
    const second = await blocked(server, 'BLMPOP 0 2 other l LEFT COUNT 2');
    const third = await blocked(server, 'BRPOP l 0');
    const fourth = await blocked(server, 'BLPOP l 0');
    await redis.expect('LPUSH l a b c d', 4);
    expect(await first.read()).toEqual(['l', 'd']);
    expect(await second.read()).toEqual(['l', ['c', 'b']]);
    expect(await third.read()).toEqual(['l', 'a']);
    const fifth = await blocked(server, 'BLPOP l 0');
    await redis.expect('RPUSH l e f', 2);
    expect([await fourth.read(), await fifth.read()]).toEqual([
      ['l', 'e'],
      ['l', 'f'],
    ]);
  });

  test('a waiter is served before the next command of the pusher', async ({ redis, server }) => {
    const waiter = await blocked(server, 'BLPOP l 0');
    expect(await redis.pipeline(['RPUSH l a', 'LPOP l'])).toEqual([1, null]);
    expect(await waiter.read()).toEqual(['l', 'a']);
  });

  test('a waiter takes one element, however many of its keys get one or are the same', async ({ redis, server }) => {
    const waiter = await blocked(server, 'BLPOP a b b a 0');
    await redis.pipeline(['MULTI', 'RPUSH b 1 2', 'RPUSH a 3 4', 'EXEC']);
    expect(await waiter.read()).toEqual(['a', '3']);
    expect(await redis.pipeline(['LLEN a', 'LLEN b'])).toEqual([1, 2]);
    expect(server.core.blocking.keyCount).toBe(0);
  });

  test('commands pipelined after a block wait for it, and may block in turn', async ({ redis, server }) => {
    const waiter = await blocked(server, 'BLPOP l 0', 'INCR n', 'BLPOP m 0');
    waiter.send('INCR n');
    await redis.expect('GET n', null);
    await redis.expect('RPUSH l a', 1);
    expect([await waiter.read(), await waiter.read()]).toEqual([['l', 'a'], 1]);
    await redis.expect('RPUSH m b', 1);
    expect([await waiter.read(), await waiter.read()]).toEqual([['m', 'b'], 2]);
  });

  test('a key of another type fails a new command, and leaves a waiter waiting', async ({ redis, server }) => {
    const waiter = await blocked(server, 'BLPOP l 0');
    await redis.expect('SET l text', 'OK');
    await redis.expectError('BLPOP missing l 0', /^WRONGTYPE/);
    await redis.pipeline(['FLUSHALL', 'RPUSH l a']);
    expect(await waiter.read()).toEqual(['l', 'a']);
  });

  test('no element goes to a client that has left', async ({ redis, server }) => {
    const gone = await blocked(server, 'BLPOP l 0', 'SET after 1');
    const staying = await blocked(server, 'BLPOP l 0');
    gone.close();
    await server.untilBlocked(1);
    await redis.expect('RPUSH l a b', 2);
    expect(await staying.read()).toEqual(['l', 'a']);
    expect(await redis.pipeline(['LLEN l', 'EXISTS after'])).toEqual([1, 0]);
  });

  test('what is propagated is the effect, after its cause', async ({ redis, server }) => {
    for (const command of ['BRPOP x l 0', 'BLMPOP 0 1 l LEFT COUNT 2', 'BLMOVE l m left right 0', 'BRPOPLPUSH l m 0']) {
      await blocked(server, command);
    }
    const changes = followChanges(server);
    await redis.expect('RPUSH l 1 2 3 4 5', 5);
    expect(changes()).toEqual([
      'SELECT 0',
      'RPUSH l 1 2 3 4 5',
      'RPOP l',
      'LPOP l 2',
      'LMOVE l m left right',
      'RPOPLPUSH l m',
    ]);
  });
});

describe('a list that arrives without a push', () => {
  test.for([
    ['RENAME', ['RPUSH other a', 'RENAME other l']],
    ['COPY', ['RPUSH other a', 'COPY other l']],
    ['MOVE', ['SELECT 1', 'RPUSH l a', 'MOVE l 0']],
    ['SWAPDB', ['SELECT 1', 'RPUSH l a', 'SWAPDB 0 1']],
  ])('through %s wakes a waiter', async ([_name, commands], { redis, server }) => {
    const waiter = await blocked(server, 'BLPOP l 0');
    await redis.pipeline(commands.slice(0, -1));
    expect(server.core.blocking.clientCount).toBe(1);
    await redis.call(commands.at(-1));
    expect(await waiter.read()).toEqual(['l', 'a']);
  });

  test('wakes nobody if its time is up', async ({ redis, server }) => {
    await blocked(server, 'BLPOP l 0');
    await redis.pipeline(['DEBUG SET-ACTIVE-EXPIRE 0', 'SELECT 1', 'RPUSH l a', 'PEXPIRE l 1']);
    const pushedAt = Date.now();
    await until(() => Date.now() > pushedAt + 2);
    await redis.expect('SWAPDB 0 1', 'OK');
    expect(server.core.blocking.clientCount).toBe(1);
  });
});

describe('timeouts', () => {
  test.for(['BLPOP l 0.001', 'BRPOP l 0.0001', 'BLMOVE l m LEFT LEFT 0.01', 'BLMPOP 0.01 1 l LEFT'])(
    '%s ends with a null array, and the connection goes on',
    async (command, { redis }) => {
      redis.send(command, 'RPUSH l a', 'LLEN l');
      expect((await redis.next()).raw).toBe('*-1\r\n');
      expect([await redis.read(), await redis.read()]).toEqual([1, 1]);
    },
  );

  test('one that is over leaves the other waiters in line', async ({ redis, server }) => {
    const patient = await blocked(server, 'BLPOP l 1000');
    await redis.expect('BLPOP l 0.001', null);
    await redis.expect('RPUSH l a', 1);
    expect(await patient.read()).toEqual(['l', 'a']);
  });

  test('a bad one is refused even if there is no need to wait', async ({ redis }) => {
    await redis.expect('RPUSH l a', 1);
    await redis.expectError('BLPOP l -1', 'ERR timeout is negative');
    await redis.expectError('BRPOPLPUSH l m soon', 'ERR timeout is not a float or out of range');
    await redis.expectError('BLMPOP 1e17 1 l LEFT', 'ERR timeout is out of range');
  });
});

describe('transactions', () => {
  test('nothing waits inside one', async ({ redis }) => {
    await redis.pipeline(['MULTI', 'BLPOP l 0', 'BLMOVE l m LEFT LEFT 0', 'BLMPOP 0 1 l LEFT']);
    expect(await redis.raw('EXEC')).toBe('*3\r\n*-1\r\n$-1\r\n*-1\r\n');
  });

  test('a waiter sees only what one leaves behind', async ({ redis, server }) => {
    const waiter = await blocked(server, 'BLPOP l 0');
    await redis.pipeline(['MULTI', 'RPUSH l a', 'DEL l', 'EXEC']);
    expect(server.core.blocking.clientCount).toBe(1);
    await redis.pipeline(['MULTI', 'LPUSH l b', 'LPUSH l c', 'EXEC']);
    expect(await waiter.read()).toEqual(['l', 'c']);
  });

  test('a served move counts as a change to its watched destination', async ({ redis, server }) => {
    await blocked(server, 'BRPOPLPUSH l m 0');
    const replies = await redis.pipeline(['WATCH m', 'RPUSH l a', 'MULTI', 'PING', 'EXEC']);
    expect(replies.at(-1)).toBeNull();
  });
});

describe('moves', () => {
  test('an element runs down a chain of waiters before any other command', async ({ redis, server }) => {
    const waiters = [];
    for (const link of [2, 0, 3, 1]) waiters.push(await blocked(server, `BLMOVE l${link} l${link + 1} LEFT RIGHT 0`));
    expect(await redis.pipeline(['RPUSH l0 a', 'KEYS *'])).toEqual([1, ['l4']]);
    for (const waiter of waiters) expect(await waiter.read()).toBe('a');
  });

  test('a circle of waiters passes an element round once', async ({ redis, server }) => {
    const there = await blocked(server, 'BRPOPLPUSH a b 0');
    const back = await blocked(server, 'BRPOPLPUSH b a 0');
    expect(await redis.pipeline(['RPUSH a x', 'KEYS *'])).toEqual([1, ['a']]);
    expect([await there.read(), await back.read()]).toEqual(['x', 'x']);
  });

  test('a destination of another type fails its waiter, and the next one gets the element', async ({
    redis,
    server,
  }) => {
    const failing = await blocked(server, 'BLMOVE l s LEFT LEFT 0');
    const next = await blocked(server, 'BLPOP l 0');
    await redis.pipeline(['SET s text', 'RPUSH l a']);
    expect(await failing.read()).toEqual(new ErrorReply(expect.stringMatching(/^WRONGTYPE/)));
    expect(await next.read()).toEqual(['l', 'a']);
  });
});
