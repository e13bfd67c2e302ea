import { performance } from 'node:perf_hooks';
import { Client, encode, type Words } from '../client.js';
import { CONNECTIONS, type Load, type Outcome, PIPELINE, redisBenchmark, throughputSuite, VALUE } from '../load.js';
import type { Server } from '../server.js';

const REQUESTS = 1_000_000;
const SUBSCRIBERS = 10;
const ENTRIES_PER_STREAM = 8000;

function command(name: string, words: string, flags?: readonly string[]): Load {
  return { name, flags, run: (server) => redisBenchmark(server, REQUESTS, PIPELINE, words.split(' ')) };
}

/** Each connection reads an entry of its own stream and acknowledges it, in pipelines that were encoded beforehand. */
async function readAndAcknowledge({ port }: Server): Promise<Outcome> {
  const pair = (stream: number, entry: number): Words[] => [
    ['XREADGROUP', 'GROUP', 'group', 'consumer', 'COUNT', 1, 'STREAMS', `stream:${stream}`, '>'],
    ['XACK', `stream:${stream}`, 'group', `${entry + 1}-0`],
  ];
  const pairsPerBatch = PIPELINE / 2;
  const workers = await Promise.all(
    Array.from({ length: CONNECTIONS }, async (_, stream) => ({
      client: await Client.open(port),
      batches: Array.from({ length: ENTRIES_PER_STREAM / pairsPerBatch }, (_, batch) =>
        encode(Array.from({ length: pairsPerBatch }, (_, at) => pair(stream, batch * pairsPerBatch + at)).flat()),
      ),
    })),
  );
  const waits: number[] = [];
  const start = performance.now();
  await Promise.all(
    workers.map(async ({ client, batches }) => {
      for (const batch of batches) {
        const sentAt = performance.now();
        await client.exchange(batch, PIPELINE);
        waits.push(performance.now() - sentAt);
      }
      client.close();
    }),
  );
  const requests = waits.length * PIPELINE;
  const perSecond = (requests / (performance.now() - start)) * 1000;
  return { requests, perSecond, p99: waits.sort((a, b) => a - b)[Math.floor(waits.length * 0.99)] };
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

export const messaging = throughputSuite('Streams, pub/sub, HyperLogLog and eviction, pipelined', [
  command('XADD', `XADD stream * field ${VALUE}`),
  { name: 'XREADGROUP with XACK', prepare: fillStreams, run: readAndAcknowledge },
  { name: `PUBLISH to ${SUBSCRIBERS}`, run: publish },
  command('PFADD', 'PFADD visitors user:__rand_int__'),
  {
    ...command('SET at the limit', `SET key:__rand_int__ ${VALUE}`, [
      '--maxmemory',
      '16mb',
      '--maxmemory-policy',
      'allkeys-lru',
    ]),
    prepare: (server) => redisBenchmark(server, 400_000, PIPELINE, ['-t', 'set']),
  },
]);
