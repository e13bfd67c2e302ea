import { fillStrings } from '../keys.js';
import { KEY_SPACE, type Load, PIPELINE, redisBenchmark, throughputSuite, VALUE } from '../load.js';
import type { Server } from '../server.js';

function fillList({ client }: Server, length: number): Promise<void> {
  return client.load(length / 100, () => ['LPUSH', 'mylist', ...Array(100).fill(VALUE)], 50);
}

/** redis-benchmark's own tests. Those that move ten or a hundred values a request get fewer requests. */
function coreLoads(requests: number, pipeline: number): Load[] {
  const test = (name: string, count: number = requests): Load => ({
    name,
    run: (server) => redisBenchmark(server, count, pipeline, ['-t', name]),
  });
  const fewer = pipeline === 1 ? requests / 2 : requests / 8;
  return [
    test('SET'),
    { ...test('GET'), prepare: (server) => fillStrings(server, KEY_SPACE) },
    test('INCR'),
    test('LPUSH'),
    { ...test('RPOP'), prepare: (server) => fillList(server, requests) },
    test('SADD'),
    test('HSET'),
    test('ZADD', pipeline === 1 ? requests : requests / 2),
    test('MSET', fewer),
    {
      name: 'LRANGE_100',
      prepare: (server) => fillList(server, 10_000),
      run: (server) => redisBenchmark(server, fewer, pipeline, ['LRANGE', 'mylist', '0', '99']),
    },
  ];
}

export const pipelined = throughputSuite('Pipelined', coreLoads(1_600_000, PIPELINE), true);
export const unpipelined = throughputSuite('Unpipelined', coreLoads(100_000, 1), true);
