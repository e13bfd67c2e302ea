import { followChanges } from '../../support/changes.js';
import { connectResp3, pushesSoFar } from '../../support/pushes.js';

export const NOW = 1_800_000_000_000;
export const SYNTAX = 'ERR syntax error';
export const WRONG_TYPE = /^WRONGTYPE/;

/** Stops the server's clock this many milliseconds after NOW. */
export function freeze(server, elapsed = 0) {
  server.core.keyspace.clock.adjust({ isFrozen: true, milliseconds: NOW + elapsed });
}

/** The result runs a command, and returns its keyspace events and what it propagated. */
export async function watchEffects(server, redis) {
  await redis.call('CONFIG SET notify-keyspace-events EA');
  const listener = await connectResp3(server);
  await listener.call('PSUBSCRIBE __keyevent@0__:*');
  const changes = followChanges(server);
  return async (command) => {
    await pushesSoFar(listener);
    changes();
    await redis.call(command);
    const events = (await pushesSoFar(listener)).map(([, , channel, key]) => `${channel.split(':')[1]} ${key}`);
    return [
      events.join(', '),
      changes()
        .filter((line) => !/^(SELECT|MULTI|EXEC)/.test(line))
        .join(', '),
    ];
  };
}

/** A new client that has sent the command and is blocked. */
export async function blocked(server, command) {
  const client = await server.connect();
  const others = server.core.blocking.clientCount;
  client.send(command);
  await server.untilBlocked(others + 1);
  return client;
}
