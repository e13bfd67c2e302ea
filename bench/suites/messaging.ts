import { Client, encode, type Words } from '../client.js';
import { keyName } from '../keys.js';
import {
  CONNECTIONS,
  commandLoad,
  drive,
  type Outcome,
  PIPELINE,
  redisBenchmark,
  throughputSuite,
  VALUE,
} from '../load.js';
import type { Server } from '../server.js';

const REQUESTS = 1_000_000;
const SUBSCRIBERS = 10;
const ENTRIES_PER_STREAM = 8000;

/** Each connection reads an entry of its own stream and acknowledges it. */
function readAndAcknowledge({ port }: Server): Promise<Outcome> {
  const pair = (stream: number, entry: number): Words[] => [
    ['XREADGROUP', 'GROUP', 'group', 'consumer', 'COUNT', 1, 'STREAMS', `stream:${stream}`, '>'],
    ['XACK', `stream:${stream}`, 'group', `${entry + 1}-0`],
  ];
  const pairsPerBatch = PIPELINE / 2;
  return drive(port, (stream) =>
    Array.from({ length: ENTRIES_PER_STREAM / pairsPerBatch }, (_, batch) =>
      encode(Array.from({ length: pairsPerBatch }, (_, at) => pair(stream, batch * pairsPerBatch + at)).flat()),
    ),
  );
}

function transact({ port }: Server): Promise<Outcome> {
  const transaction = (index: number): Words[] => [
    ['MULTI'],
    ['INCR', `count:${index}`],
    ['SET', keyName(index), VALUE],
    ['EXEC'],
  ];
  return drive(port, (connection) =>
    Array.from({ length: 1000 }, (_, batch) =>
      encode(Array.from({ length: PIPELINE / 4 }, (_, at) => transaction((connection * 1000 + batch) * 4 + at)).flat()),
    ),
  );
}

async function fillStreams({ client }: Server): Promise<void> {
  for (let stream = 0; stream < CONNECTIONS; stream++) {
    await client.load(ENTRIES_PER_STREAM, (entry) => ['XADD', `stream:${stream}`, `${entry + 1}-0`, 'field', VALUE]);
    await client.call('XGROUP', 'CREATE', `stream:${stream}`, 'group', 0);
  }
}

async function publish(server: Server): Promise<Outcome> {
  const subscribers = await Promise.all(Array.from({ length: SUBSCRIBERS }, () => Client.open(server.port)));
  for (const subscriber of subscribers) {
    await subscriber.call('SUBSCRIBE', 'channel');
    subscriber.socket.removeAllListeners('data').resume();
  }
  const outcome = await redisBenchmark(server, REQUESTS / 2, PIPELINE, ['PUBLISH', 'channel', VALUE]);
  if ((await server.client.call('PUBLISH', 'channel', 'end')) !== `:${SUBSCRIBERS}\r\n`)
    throw new Error('a subscriber was lost');
  for (const subscriber of subscribers) subscriber.close();
  return outcome;
}

export const messaging = throughputSuite('Streams, pub/sub, transactions, HyperLogLog and eviction, pipelined', [
  commandLoad('XADD', REQUESTS, ['XADD', 'stream', '*', 'field', VALUE]),
  { name: 'XREADGROUP with XACK', prepare: fillStreams, run: readAndAcknowledge },
  { name: `PUBLISH to ${SUBSCRIBERS}`, run: publish },
  { name: 'MULTI, INCR, SET, EXEC', run: transact },
  commandLoad('PFADD', REQUESTS, ['PFADD', 'visitors', 'user:__rand_int__']),
  {
    ...commandLoad('SET at the limit', REQUESTS, ['-t', 'set']),
    flags: ['--maxmemory', '16mb', '--maxmemory-policy', 'allkeys-lru'],
    prepare: (server) => redisBenchmark(server, 400_000, PIPELINE, ['-t', 'set']),
  },
]);
