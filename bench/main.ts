import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { RESPITE } from './server.js';
import type { Contest, Suite } from './suite.js';
import { cluster, clusterTimes } from './suites/cluster.js';
import { pipelined, unpipelined } from './suites/core.js';
import { embedded } from './suites/embedded.js';
import { eviction } from './suites/eviction.js';
import { failover } from './suites/failover.js';
import { memory } from './suites/memory.js';
import { messaging } from './suites/messaging.js';
import { pauses } from './suites/pauses.js';
import { aof, rdb } from './suites/persistence.js';
import { fullSync, replicated } from './suites/replication.js';
import { scripts } from './suites/scripts.js';
import { scaling, values } from './suites/sizes.js';

const SUITES = new Map<string, Suite>(
  Object.entries({
    pipelined,
    unpipelined,
    messaging,
    values,
    scripts,
    aof,
    rdb,
    replicated,
    fullSync,
    memory,
    scaling,
    pauses,
    eviction,
    failover,
    cluster,
    clusterTimes,
    embedded,
  }),
);

const USAGE = `usage: npm run bench -- [--redis PATH] [--rounds N] [--only TEXT] [SUITE...]

  --redis PATH   the redis-server to compare with (default: the one on PATH)
  --rounds N     measurements of each server for each throughput row (default: 5)
  --only TEXT    only the rows whose name contains TEXT; may be repeated
  SUITE          ${[...SUITES.keys()].join(', ')} (default: all)`;

function versionOf(program: string): string {
  try {
    return execFileSync(program, ['--version']).toString().trim();
  } catch {
    throw new Error(`Cannot run ${program}. On Debian: apt-get install redis-server redis-tools`);
  }
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      redis: { type: 'string', default: 'redis-server' },
      rounds: { type: 'string', default: '5' },
      only: { type: 'string', multiple: true },
      help: { type: 'boolean' },
    },
  });
  if (values.help) return console.log(USAGE);
  if (!/^[1-9]\d*$/.test(values.rounds) || positionals.some((name) => !SUITES.has(name))) throw new Error(USAGE);
  const contest: Contest = {
    programs: { respite: RESPITE, redis: [values.redis] },
    rounds: Number(values.rounds),
    wants: (row) => values.only?.some((text) => row.includes(text)) ?? true,
  };
  console.log(`${versionOf(values.redis)}\n${versionOf('redis-benchmark')}`);
  console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}`);
  const printRow = (cells: readonly string[]): void => console.log(`| ${cells.join(' | ')} |`);
  for (const [name, suite] of SUITES) {
    if (positionals.length > 0 && !positionals.includes(name)) continue;
    console.log(`\n${suite.title}\n`);
    printRow(suite.columns);
    printRow(suite.columns.map((_, index) => (index === 0 ? '---' : '--:')));
    for await (const row of suite.rows(contest)) printRow(row);
  }
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
