import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { type Program, Server } from '../server.js';
import { compared, inTurns, type Suite } from '../suite.js';

const DOWN_AFTER = 1000;
const ROWS = [
  { name: 'master killed', killedSentinels: 0 },
  { name: 'master and one sentinel killed', killedSentinels: 1 },
];

async function untilAllTell(servers: readonly Server[], text: string): Promise<void> {
  for (const { client } of servers) while (!(await client.call('INFO')).includes(text)) await sleep(50);
}

function startSentinel(program: Program, master: Server): Promise<Server> {
  const dir = mkdtempSync(join(tmpdir(), 'respite-bench-'));
  const file = join(dir, 'sentinel.conf');
  const lines = [
    `monitor m 127.0.0.1 ${master.port} 2`,
    `down-after-milliseconds m ${DOWN_AFTER}`,
    'failover-timeout m 10000',
  ];
  writeFileSync(file, lines.map((line) => `sentinel ${line}\n`).join(''));
  return Server.start([...program, file, '--sentinel'], [], dir);
}

async function outage(program: Program, killedSentinels: number): Promise<{ wait: number }> {
  const master = await Server.start(program, ['--repl-diskless-sync-delay', '0']);
  const follow = (): Promise<Server> => Server.start(program, ['--replicaof', '127.0.0.1', String(master.port)]);
  const replicas = [await follow(), await follow()];
  await untilAllTell(replicas, 'master_link_status:up');
  const sentinels = await Promise.all([0, 1, 2].map(() => startSentinel(program, master)));
  await untilAllTell(sentinels, 'slaves=2,sentinels=3');
  const places = sentinels.map(({ port }) => ({ host: '127.0.0.1', port }));
  const redis = new Redis({ name: 'm', sentinels: places, maxRetriesPerRequest: null, retryStrategy: () => 50 });
  redis.on('error', () => {});
  await redis.set('key', 'before');
  // The kill falls anywhere between two pings.
  await sleep(1000 + Math.random() * 1000);
  const killedAt = performance.now();
  await Promise.all([master, ...sentinels.splice(0, killedSentinels)].map((server) => server.stop()));
  await redis.set('key', 'after');
  const wait = performance.now() - killedAt;
  redis.disconnect();
  await Promise.all([...sentinels, ...replicas].map((server) => server.stop()));
  return { wait };
}

export const failover: Suite = {
  title: `From kill -9 to ioredis's next write, with 2 replicas, 3 sentinels and down-after-milliseconds ${DOWN_AFTER}`,
  columns: ['', 'Respite ms', 'Redis ms', 'ratio'],
  async *rows({ programs, rounds, wants }) {
    for (const { name, killedSentinels } of ROWS.filter((row) => wants(row.name))) {
      yield [name, ...compared(await inTurns(programs, rounds, (program) => outage(program, killedSentinels)), 'wait')];
    }
  },
};
