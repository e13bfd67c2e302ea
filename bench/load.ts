import { execFile } from 'node:child_process';
import { performance } from 'node:perf_hooks';
import { promisify } from 'node:util';
import { Client } from './client.js';
import { type Program, Server } from './server.js';
import { besideBest, compared, geometricMean, type Suite } from './suite.js';

export const CONNECTIONS = 50;
export const PIPELINE = 16;
export const KEY_SPACE = 1_000_000;
export const VALUE = 'x'.repeat(32);

export interface Outcome {
  readonly requests: number;
  readonly perSecond: number;
  /** Milliseconds. */
  readonly p99: number;
}

/** One row of a throughput table. */
export interface Load {
  readonly name: string;
  readonly flags?: readonly string[];
  /** Starts what has to run beside the server for all of this row's measurements. */
  companion?(server: Server, program: Program): Promise<Server>;
  /** For a server that needs more than flags. */
  start?(program: Program): Promise<Server>;
  /** Runs before each measurement, on an emptied server. */
  prepare?(server: Server): Promise<unknown>;
  run(server: Server): Promise<Outcome>;
}

/** `what` is `-t name`, or a command in which `__rand_int__` stands for a number. */
export async function redisBenchmark(
  server: Server,
  requests: number,
  pipeline: number,
  what: readonly string[],
): Promise<Outcome> {
  const options = { p: server.port, c: CONNECTIONS, P: pipeline, n: requests, r: KEY_SPACE, d: VALUE.length };
  const flags = Object.entries(options).flatMap(([name, value]) => [`-${name}`, String(value)]);
  const { stdout } = await promisify(execFile)('redis-benchmark', ['--csv', ...flags, ...what], { timeout: 600_000 });
  const cells = stdout.trim().split('","');
  return { requests, perSecond: Number(cells.at(-7)), p99: Number(cells.at(-2)) };
}

/** A row for redis-benchmark, pipelined. */
export function commandLoad(name: string, requests: number, what: readonly string[]): Load {
  return { name, run: (server) => redisBenchmark(server, requests, PIPELINE, what) };
}

/** For what redis-benchmark cannot say: each connection sends its own pipelines, which are encoded beforehand. */
export async function drive(port: number, pipelinesOf: (connection: number) => Buffer[]): Promise<Outcome> {
  const workers = await Promise.all(
    Array.from({ length: CONNECTIONS }, async (_, index) => ({
      client: await Client.open(port),
      pipelines: pipelinesOf(index),
    })),
  );
  const waits: number[] = [];
  const start = performance.now();
  await Promise.all(
    workers.map(async ({ client, pipelines }) => {
      for (const pipeline of pipelines) {
        const sentAt = performance.now();
        await client.exchange(pipeline, PIPELINE);
        waits.push(performance.now() - sentAt);
      }
      client.close();
    }),
  );
  const requests = waits.length * PIPELINE;
  const perSecond = (requests / (performance.now() - start)) * 1000;
  return { requests, perSecond, p99: waits.sort((a, b) => a - b)[Math.floor(waits.length * 0.99)] };
}

/**
 * Has a server run every kind of command first, since being fast only while it has seen two would not
 * count, and then one round that is not measured, in which V8 compiles the row's path.
 */
async function warmUp(server: Server, load: Load): Promise<void> {
  await redisBenchmark(server, 20_000, PIPELINE, ['-t', 'ping,set,get,incr,lpush,rpop,sadd,hset,spop,zadd,zpopmin']);
  const commands = [
    'XADD s * f v',
    'PFADD p k',
    'SETBIT b 9 1',
    'SET k v EX 99',
    'LRANGE mylist 0 9',
    'PUBLISH c m',
    'DEL k',
    'MSET {m}1 a {m}2 b',
  ];
  await server.client.load(50_000, (index) => commands[index % commands.length].split(' '));
  await load.prepare?.(server);
  await load.run(server);
  await server.client.call('FLUSHALL');
}

async function measure(server: Server, load: Load): Promise<Record<'rate' | 'p99' | 'cpu', number>> {
  await load.prepare?.(server);
  const cpuBefore = await server.cpuSeconds();
  const { requests, perSecond, p99 } = await load.run(server);
  const cpu = (((await server.cpuSeconds()) - cpuBefore) / requests) * 1e6;
  await server.client.call('FLUSHALL');
  return { rate: perSecond / 1000, p99, cpu };
}

/** Each row stands beside the peer that was fastest at it. With `hasMean`, a last one sums them up. */
export function throughputSuite(title: string, loads: readonly Load[], hasMean: boolean = false): Suite {
  return {
    title,
    columns: [
      '',
      'peer',
      ...['k/s', 'p99 ms', 'CPU µs'].flatMap((unit) => [`Respite ${unit}`, `peer ${unit}`, 'ratio']),
    ],
    async *rows({ programs, peers, rounds, wants }) {
      const ratios: Record<'rate' | 'p99' | 'cpu', number[]> = { rate: [], p99: [], cpu: [] };
      for (const load of loads.filter(({ name }) => wants(name))) {
        const servers: Server[] = [];
        const companions: Server[] = [];
        for (const program of [programs.respite, ...peers.map((peer) => peer.program)]) {
          const server = await (load.start?.(program) ?? Server.start(program, load.flags));
          servers.push(server);
          if (load.companion) companions.push(await load.companion(server, program));
          await warmUp(server, load);
        }
        const results = await besideBest(
          servers,
          rounds,
          (server) => measure(server, load),
          ({ rate }) => rate,
        );
        for (const server of [...companions, ...servers]) await server.stop();
        for (const figure of ['rate', 'p99', 'cpu'] as const) {
          ratios[figure].push(results.respite[figure] / results.redis[figure]);
        }
        yield [
          load.name,
          peers[results.peer].name,
          ...compared(results, 'rate', 1),
          ...compared(results, 'p99', 2),
          ...compared(results, 'cpu', 2),
        ];
      }
      if (!hasMean || ratios.rate.length < loads.length) return;
      yield [
        'geometric mean',
        '',
        ...Object.values(ratios).flatMap((all) => ['', '', `${geometricMean(all).toFixed(2)}x`]),
      ];
    },
  };
}
