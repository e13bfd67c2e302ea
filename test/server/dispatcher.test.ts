import { expect } from 'vitest';
import { defineCommands } from '../../src/server/command.js';
import { test } from '../support/server.js';
import { until } from '../support/until.js';

/** Adds the command LINGER, which keeps the server until the returned function is called. */
function addLinger({ core }, around = (work) => work) {
  let lingering = true;
  function* linger() {
    while (lingering) yield;
  }
  function* run(call) {
    yield* around(linger(), call);
    call.reply.ok();
  }
  core.commands.add(defineCommands('server', { linger: { syntax: '', summary: 'Waits.', arity: 1, flags: [], run } }));
  return () => {
    lingering = false;
  };
}

test('a transaction that may run during a load is answered', async ({ server, redis }) => {
  const { loading } = server.instance.persistence;
  const finish = addLinger(server, (work) => loading.run({ position: 0, size: 1 }, work));
  redis.send('LINGER');
  await until(() => loading.isRunning);
  const other = await server.connect();
  const replies = await other.pipeline(['MULTI', 'ECHO inside', 'EXEC', 'ECHO after']);
  expect(replies).toEqual(['OK', 'QUEUED', ['inside'], 'after']);
  finish();
  expect(await redis.read()).toBe('OK');
});
