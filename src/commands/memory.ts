import { totalmem } from 'node:os';
import { SYNTAX_ERROR } from '../protocol/errors.js';
import type { Reply } from '../protocol/reply.js';
import { type CommandSet, defineCommands } from '../server/command.js';
import type { Core } from '../server/core.js';
import { humanBytes, type InfoFields } from '../server/info.js';
import { keyAt } from '../server/key-spec.js';
import { MemoryControl } from '../server/memory-control.js';

const DEFAULT_SAMPLES = 5;
const PER_SHARD = ['nondeterministic_output', 'request_policy:all_shards', 'response_policy:special'];
const BUCKET_BYTES = 4;
/** Below this, the figures say more about Node than about the data. */
const DIAGNOSABLE_BYTES = 5 * 1024 * 1024;

type Statistics = ReadonlyMap<string, number | string | Statistics>;

/** `maxmemory`, compaction, the MEMORY command and INFO's memory section. */
export function installMemory(core: Core): void {
  const control = new MemoryControl(core);
  core.commands.add(memoryCommands(core, control));
  core.info.add('Memory', () => memoryFields(core, control));
}

function withHuman(name: string, bytes: number): InfoFields {
  return { [name]: bytes, [`${name}_human`]: humanBytes(bytes) };
}

function ratio(part: number, whole: number): string {
  return (whole === 0 ? 1 : part / whole).toFixed(2);
}

function memoryFields({ config, keyspace }: Core, { compaction, meter }: MemoryControl): InfoFields {
  meter.refresh();
  const { usedBytes, pool } = keyspace.storage.arena;
  const { rss, heapUsed } = process.memoryUsage();
  return {
    ...withHuman('used_memory', meter.usedBytes),
    ...withHuman('used_memory_rss', rss),
    ...withHuman('used_memory_peak', meter.peakBytes),
    used_memory_peak_perc: `${ratio(meter.usedBytes * 100, meter.peakBytes)}%`,
    used_memory_overhead: meter.usedBytes - meter.dataBytes,
    used_memory_startup: meter.fixedBytes,
    used_memory_dataset: meter.dataBytes,
    used_memory_node_heap: heapUsed,
    allocator_allocated: usedBytes,
    allocator_active: pool.activeBytes,
    allocator_reserved: pool.reservedBytes,
    ...withHuman('total_system_memory', totalmem()),
    maxmemory: config.text('maxmemory'),
    maxmemory_human: humanBytes(config.get('maxmemory')),
    maxmemory_policy: config.get('maxmemory-policy'),
    allocator_frag_ratio: ratio(pool.activeBytes, usedBytes),
    allocator_frag_bytes: pool.activeBytes - usedBytes,
    mem_fragmentation_ratio: ratio(rss, meter.usedBytes),
    mem_fragmentation_bytes: rss - meter.usedBytes,
    mem_not_counted_for_evict: 0,
    mem_clients_normal: meter.clientBytes,
    mem_allocator: 'respite-arena',
    active_defrag_running: compaction.isRunning,
    lazyfree_pending_objects: keyspace.reclaimer.pendingObjects,
    lazyfreed_objects: keyspace.reclaimer.freedObjects,
  };
}

function memoryStatistics({ keyspace }: Core, { meter }: MemoryControl): Statistics {
  meter.refresh();
  const { usedBytes, pool } = keyspace.storage.arena;
  const { keyCount } = keyspace;
  const rss = process.memoryUsage.rss();
  let tableBytes = 0;
  const databases = keyspace.databases
    .filter((db) => db.size > 0)
    .map(({ index, table }): [string, Statistics] => {
      const main = table.dict.bucketCount * BUCKET_BYTES;
      tableBytes += main + table.deadlines.byteSize;
      const overheads = { 'overhead.hashtable.main': main, 'overhead.hashtable.expires': table.deadlines.byteSize };
      return [`db.${index}`, new Map(Object.entries(overheads))];
    });
  const dataset = meter.dataBytes - tableBytes;
  return new Map<string, number | string | Statistics>([
    ['peak.allocated', meter.peakBytes],
    ['total.allocated', meter.usedBytes],
    ['startup.allocated', meter.fixedBytes],
    ['clients.normal', meter.clientBytes],
    ...databases,
    ['overhead.total', meter.usedBytes - dataset],
    ['keys.count', keyCount],
    ['keys.bytes-per-key', keyCount === 0 ? 0 : Math.round(meter.dataBytes / keyCount)],
    ['dataset.bytes', dataset],
    ['dataset.percentage', ratio(dataset * 100, meter.usedBytes)],
    ['peak.percentage', ratio(meter.usedBytes * 100, meter.peakBytes)],
    ['allocator.allocated', usedBytes],
    ['allocator.active', pool.activeBytes],
    ['allocator-fragmentation.ratio', ratio(pool.activeBytes, usedBytes)],
    ['allocator-fragmentation.bytes', pool.activeBytes - usedBytes],
    ['fragmentation', ratio(rss, meter.usedBytes)],
    ['fragmentation.bytes', rss - meter.usedBytes],
  ]);
}

/** Numbers are integers; text is a decimal. */
function replyStatistics(reply: Reply, statistics: Statistics): void {
  reply.map(statistics.size);
  for (const [name, value] of statistics) {
    reply.bulkText(name);
    if (typeof value === 'number') reply.integer(value);
    else if (typeof value === 'string') reply.doubleText(value);
    else replyStatistics(reply, value);
  }
}

function diagnose({ keyspace }: Core, { meter }: MemoryControl): string {
  meter.refresh();
  if (meter.usedBytes < DIAGNOSABLE_BYTES) return 'There is too little data here to judge its memory.\n';
  const { usedBytes, pool } = keyspace.storage.arena;
  const findings = [
    meter.peakBytes > meter.usedBytes * 1.5 &&
      `Memory peaked at ${humanBytes(meter.peakBytes)}, well above the ${humanBytes(meter.usedBytes)} in use now.`,
    pool.activeBytes > usedBytes * 1.4 &&
      `${humanBytes(pool.activeBytes - usedBytes)} of the pages in use are empty; compaction reclaims them in idle time.`,
    meter.clientBytes > meter.usedBytes / 4 &&
      `Client buffers hold ${humanBytes(meter.clientBytes)}; CLIENT LIST shows whose they are.`,
  ].filter((finding) => finding !== false);
  return findings.length === 0 ? 'No memory problem was found.\n' : `${findings.join('\n')}\n`;
}

function memoryCommands(core: Core, control: MemoryControl): CommandSet {
  const report = { syntax: '', arity: 2, flags: [], tips: PER_SHARD };
  return defineCommands('server', {
    memory: { syntax: 'subcommand', summary: 'Reports on memory.', arity: -2, flags: [] },
    'memory|usage': {
      syntax: 'key [SAMPLES count]',
      summary: 'Returns the bytes that a key and its value take.',
      arity: -3,
      flags: ['readonly'],
      keys: keyAt(2, 'RO'),
      run({ args, db, reply }) {
        let samples = DEFAULT_SAMPLES;
        for (let index = 3; index < args.count; index += 2) {
          samples = args.is(index, 'samples') ? args.integer(index + 1) : -1;
          if (samples < 0) throw SYNTAX_ERROR;
        }
        const value = db.stored(args.at(2));
        if (value) reply.integer(db.table.memoryUsage(value.entry, samples === 0 ? Infinity : samples) + BUCKET_BYTES);
        else reply.null();
      },
    },
    'memory|stats': {
      ...report,
      summary: 'Returns what the memory is used for.',
      run: ({ reply }) => replyStatistics(reply, memoryStatistics(core, control)),
    },
    'memory|doctor': {
      ...report,
      summary: 'Names the memory problems that it can see.',
      run: ({ reply }) => reply.verbatim(diagnose(core, control)),
    },
    'memory|malloc-stats': {
      ...report,
      summary: "Describes the arena's segments.",
      run({ keyspace, reply }) {
        const segments = keyspace.storage.arena.pool.segments.filter((segment) => segment !== undefined);
        reply.verbatim(
          segments.map((each) => `segment ${each.index}: ${each.usedPages} of ${each.pageCount} pages\n`).join(''),
        );
      },
    },
    'memory|purge': {
      ...report,
      summary: 'Returns empty segments to the system now.',
      tips: ['request_policy:all_shards', 'response_policy:all_succeeded'],
      run({ reply }) {
        control.returnToSystem();
        reply.ok();
      },
    },
  });
}
