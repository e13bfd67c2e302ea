import { execFile, execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { fillStrings } from '../keys.js';
import { commandLoad, type Load, type Outcome, throughputSuite, VALUE } from '../load.js';
import type { Server } from '../server.js';

const RELEASE_LOCK = `
if redis.call('GET', KEYS[1]) == ARGV[1] then return redis.call('DEL', KEYS[1]) end
return 0`;

const SLIDING_WINDOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now - ARGV[1])
if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[2]) then return 0 end
redis.call('ZADD', KEYS[1], now, ARGV[3])
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return 1`;

const COMPUTE = `
local squares, sum = {}, 0
for i = 1, 1000 do squares[i] = i * i % 7 end
for i = 1, #squares do sum = sum + squares[i] end
return sum`;

const JSON_ROUND_TRIP = `
local order = cjson.decode(ARGV[1])
order.attempts = order.attempts + 1
return cjson.encode(order)`;

const ORDER = JSON.stringify({
  id: 'a1b2c3',
  attempts: 2,
  customer: { name: 'Example Ltd', active: true },
  lines: [1, 2, 3].map((line) => ({ item: `part-${line}`, price: line * 2.5 })),
});

const JOBS = 10_000;
const BULLMQ = { bullmq: '6.7.12', ioredis: '6.2.0' };
const QUEUE_PROGRAM = `
const { Queue, Worker } = require('bullmq');
const connection = { host: '127.0.0.1', port: Number(process.argv[2]) };
const queue = new Queue('bench', { connection });
const waits = [];
queue.waitUntilReady().then(async () => {
  const start = performance.now();
  const worker = new Worker('bench', async () => {}, { connection, concurrency: 50, removeOnComplete: { count: 100 } });
  worker.on('completed', (job) => {
    if (waits.push(Date.now() - job.processedOn) < ${JOBS}) return;
    const p99 = waits.sort((a, b) => a - b)[${JOBS} * 0.99];
    console.log(JSON.stringify({ requests: ${JOBS}, perSecond: ${JOBS} / (performance.now() - start) * 1000, p99 }));
    process.exit();
  });
  for (let sent = 0; sent < ${JOBS}; sent += 100) {
    await queue.addBulk(Array.from({ length: 100 }, (_, index) => ({ name: 'job', data: { index } })));
  }
});`;

function scriptLoad(name: string, requests: number, source: string, keys: number, words: readonly string[]): Load {
  const sha = createHash('sha1').update(source).digest('hex');
  return {
    ...commandLoad(name, requests, ['-r', String(keys), 'EVALSHA', sha, ...words]),
    prepare: ({ client }) => client.call('SCRIPT', 'LOAD', source),
  };
}

let queueFolder: string | undefined;

/** BullMQ stays out of the project's dependencies. */
function installQueue(): string {
  const folder = mkdtempSync(join(tmpdir(), 'respite-bullmq-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies: BULLMQ }));
  writeFileSync(join(folder, 'queue.js'), QUEUE_PROGRAM);
  execFileSync('npm', ['install', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: folder });
  return folder;
}

async function runJobs({ port }: Server): Promise<Outcome> {
  queueFolder ??= installQueue();
  const options = { cwd: queueFolder, timeout: 300_000 };
  const { stdout } = await promisify(execFile)(process.execPath, ['queue.js', String(port)], options);
  return JSON.parse(stdout);
}

const lockRelease = scriptLoad('lock release', 400_000, RELEASE_LOCK, 200_000, ['1', 'key:__rand_int__', VALUE]);

export const scripts = throughputSuite('EVALSHA, pipelined, and BullMQ', [
  {
    ...lockRelease,
    async prepare(server) {
      await lockRelease.prepare?.(server);
      await fillStrings(server, 200_000);
    },
  },
  scriptLoad('sliding-window limiter', 150_000, SLIDING_WINDOW, 10_000, [
    '1',
    'user:__rand_int__',
    '1000',
    '10',
    '__rand_int__',
  ]),
  scriptLoad('compute loop', 20_000, COMPUTE, 1, ['0']),
  scriptLoad('cjson round trip', 100_000, JSON_ROUND_TRIP, 1, ['0', ORDER]),
  { name: 'BullMQ jobs', run: runJobs },
]);
