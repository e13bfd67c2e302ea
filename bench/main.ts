import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { type Bar, drawChart, type Panel } from './chart.js';
import { RESPITE } from './server.js';
import type { Contest, Suite } from './suite.js';
import { cluster, clusterTimes } from './suites/cluster.js';
import { pipelined, unpipelined } from './suites/core.js';
import { embedded } from './suites/embedded.js';
import { eviction } from './suites/eviction.js';
import { failover } from './suites/failover.js';
import { FIXED_PART, memory } from './suites/memory.js';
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

const PANELS = new Map<string, Omit<Panel, 'bars'>>([
  ['pipelined', { title: 'Pipelined requests a second (more is better)', higherIsBetter: true }],
  ['memory', { title: 'Resident bytes for each item (fewer is better)', higherIsBetter: false }],
]);

const USAGE = `usage: npm run bench -- [--redis PATH] [--rounds N] [--only TEXT] [--chart FILE] [SUITE...]

  --redis PATH   the redis-server or valkey-server to compare with (default: redis-server on PATH). If repeated,
                 each throughput and memory row stands beside the best of them, and the others beside the first
  --rounds N     measurements of each server for each throughput row (default: 5)
  --only TEXT    only the rows whose name contains TEXT; may be repeated
  --chart FILE   draw the pipelined and memory suites, as an SVG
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
      redis: { type: 'string', multiple: true, default: ['redis-server'] },
      rounds: { type: 'string', default: '5' },
      only: { type: 'string', multiple: true },
      chart: { type: 'string' },
      help: { type: 'boolean' },
    },
  });
  if (values.help) return console.log(USAGE);
  if (!/^[1-9]\d*$/.test(values.rounds) || positionals.some((name) => !SUITES.has(name))) throw new Error(USAGE);
  const isAsked = (name: string): boolean => positionals.length === 0 || positionals.includes(name);
  if (values.chart !== undefined && ![...PANELS.keys()].some(isAsked)) throw new Error(USAGE);
  const versions = values.redis.map(versionOf);
  const peers = values.redis.map((path, index) => ({
    name: versions[index].replace(/ server v=(\S+).*/, ' $1'),
    program: [path],
  }));
  const contest: Contest = {
    programs: { respite: RESPITE, redis: peers[0].program },
    peers,
    rounds: Number(values.rounds),
    wants: (row) => values.only?.some((text) => row.includes(text)) ?? true,
  };
  console.log([...versions, versionOf('redis-benchmark')].join('\n'));
  console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}`);
  const printRow = (cells: readonly string[]): void => console.log(`| ${cells.join(' | ')} |`);
  const panels: Panel[] = [];
  for (const [name, suite] of SUITES) {
    if (!isAsked(name)) continue;
    console.log(`\n${suite.title}\n`);
    printRow(suite.columns);
    printRow(suite.columns.map((_, index) => (index === 0 ? '---' : '--:')));
    const bars: Bar[] = [];
    for await (const row of suite.rows(contest)) {
      printRow(row);
      if (row[0] !== FIXED_PART)
        bars.push({ name: row[0], ratio: Number.parseFloat(row[suite.columns.indexOf('ratio')]) });
    }
    const panel = PANELS.get(name);
    if (panel) panels.push({ ...panel, bars });
  }
  if (values.chart !== undefined) writeFileSync(values.chart, drawChart(panels));
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
