import { describe, expect } from 'vitest';
import { ChangeSink, Target } from '../../../src/keyspace/propagation.js';
import { Reply } from '../../../src/protocol/reply.js';
import { connectResp3, pushesSoFar } from '../../support/pushes.js';
import { ErrorReply, encode, Push } from '../../support/resp-client.js';
import { test } from '../../support/server.js';
import { until } from '../../support/until.js';

describe('subscribing', () => {
  test('each name is confirmed, and shard channels are counted apart', async ({ redis }) => {
    await redis.expect('SUBSCRIBE a a', ['subscribe', 'a', 1]);
    expect(await redis.read()).toEqual(['subscribe', 'a', 1]);
    await redis.expect('PSUBSCRIBE a', ['psubscribe', 'a', 2]);
    await redis.expect('SSUBSCRIBE a', ['ssubscribe', 'a', 1]);
    await redis.expect('UNSUBSCRIBE other', ['unsubscribe', 'other', 2]);
    await redis.expect('UNSUBSCRIBE', ['unsubscribe', 'a', 1]);
    await redis.expect('UNSUBSCRIBE', ['unsubscribe', null, 1]);
    await redis.expect('PUNSUBSCRIBE', ['punsubscribe', 'a', 0]);
    await redis.expect('SUNSUBSCRIBE', ['sunsubscribe', 'a', 0]);
  });

  test('a RESP2 subscriber is limited to a few commands, a RESP3 one is not', async ({ server, redis }) => {
    await redis.call('SSUBSCRIBE a');
    await redis.expectError('CLIENT ID', /^ERR Can't execute 'client\|id': only \(P\|S\)SUBSCRIBE/);
    await redis.expect('PING', ['pong', '']);
    await (await connectResp3(server, 'SUBSCRIBE a')).expect('GET k', null);
    await redis.call('SUNSUBSCRIBE');
    await redis.expect('GET k', null);
  });

  test('RESET and closing end all subscriptions, and the gate goes with the last', async ({ server, redis }) => {
    const commands = ['SUBSCRIBE a', 'PSUBSCRIBE a*', 'SSUBSCRIBE s'];
    const [first, second] = [await connectResp3(server, ...commands), await connectResp3(server, ...commands)];
    await redis.expect('PUBSUB NUMSUB a s', ['a', 2, 's', 0]);
    await redis.expect('PUBSUB SHARDNUMSUB a s', ['a', 0, 's', 2]);
    await redis.expect('PUBSUB CHANNELS [ab]', ['a']);
    await redis.expect('PUBSUB SHARDCHANNELS', ['s']);
    await redis.expect('PUBSUB NUMPAT', 1);
    expect(await redis.info('pubsub_clients')).toBe('2');
    await first.expect('RESET', 'RESET');
    second.close();
    await until(async () => (await redis.info('pubsub_clients')) === '0');
    for (const field of ['pubsub_channels', 'pubsub_patterns', 'pubsubshard_channels']) {
      expect(await redis.info(field)).toBe('0');
    }
    expect(server.core.dispatcher.gates.active).toBe(false);
  });

  test('a transaction may subscribe, but not to a shard channel', async ({ redis }) => {
    await redis.pipeline(['MULTI', 'SSUBSCRIBE a', 'SUBSCRIBE a']);
    const refusal = new ErrorReply("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client");
    await redis.expect('EXEC', [refusal, ['subscribe', 'a', 1]]);
  });
});

describe('publishing', () => {
  test('a message reaches each subscriber in its own protocol, once for each match', async ({ server, redis }) => {
    const modern = await connectResp3(server, 'SUBSCRIBE news', 'PSUBSCRIBE n*', 'PSUBSCRIBE x*', 'SSUBSCRIBE news');
    const classic = await server.connect();
    await classic.call('SUBSCRIBE news');
    for (const message of ['', '\xff\r\n', 'x'.repeat(200_000), 'short again']) {
      await redis.expect(['PUBLISH', 'news', message], 3);
      await redis.expect(['SPUBLISH', 'news', message], 1);
      expect(await classic.read()).toEqual(['message', 'news', message]);
      expect(await pushesSoFar(modern)).toEqual([
        ['message', 'news', message],
        ['pmessage', 'n*', 'news', message],
        ['smessage', 'news', message],
      ]);
    }
  });

  test("a client's own message follows the whole reply to its transaction", async ({ server }) => {
    const client = await connectResp3(server, 'SUBSCRIBE a', 'MULTI', 'PUBLISH a hello', 'PING');
    await client.expect('EXEC', [1, 'PONG']);
    expect(await client.read()).toEqual(new Push(['message', 'a', 'hello']));
  });

  test('a blocked subscriber gets messages while it waits', async ({ server, redis }) => {
    const client = await connectResp3(server, 'SUBSCRIBE a');
    client.send('BLPOP list 0');
    await server.untilBlocked();
    await redis.expect('PUBLISH a hello', 1);
    expect(await client.read()).toEqual(new Push(['message', 'a', 'hello']));
  });

  test('pushes reach a client whose replies are off', async ({ server }) => {
    const client = await connectResp3(server);
    client.send('CLIENT REPLY OFF', 'SUBSCRIBE a', 'PUBLISH a hello', 'CLIENT REPLY ON');
    expect(await client.read()).toEqual(new Push(['subscribe', 'a', 1]));
    expect(await client.read()).toEqual(new Push(['message', 'a', 'hello']));
    expect(await client.read()).toBe('OK');
  });

  test('messages go to replicas, and not to the AOF', async ({ server, redis }) => {
    const [aof, replicas] = [Target.Aof, Target.Replicas].map((target) => {
      const sink = new ChangeSink(target, new Reply(server.core.clients.buffers), () => {});
      server.core.keyspace.propagation.attach(sink);
      return () => sink.output.bytes.toString('latin1', 0, sink.output.length);
    });
    await redis.pipeline(['PUBLISH a b', 'SPUBLISH a b', 'SET k v']);
    expect(aof()).toBe(['SELECT 0', 'SET k v'].map(encode).join(''));
    expect(replicas()).toBe(['SELECT 0', 'PUBLISH a b', 'SPUBLISH a b', 'SET k v'].map(encode).join(''));
  });
});
