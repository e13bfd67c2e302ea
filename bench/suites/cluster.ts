import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { keyName } from '../keys.js';
import { commandLoad, KEY_SPACE, type Load, throughputSuite, VALUE } from '../load.js';
import { freePort, type Program, Server } from '../server.js';
import { compared, inTurns, median, type Suite } from '../suite.js';

const SLOTS = 16_384;
const REQUESTS = 1_600_000;
const NODE_TIMEOUTS = [2000, 5000];
const TIMED_START = `
  const start = performance.now();
  require(process.argv[1]).startCluster({ masters: 3, replicas: 1 }).then((cluster) => {
    console.log(performance.now() - start);
    return cluster.close();
  });`;

interface Node {
  readonly server: Server;
  readonly busPort: number;
}

async function startNode(program: Program, flags: readonly string[]): Promise<Node> {
  const busPort = await freePort();
  const server = await Server.start(program, ['--cluster-enabled', 'yes', '--cluster-port', String(busPort), ...flags]);
  return { server, busPort };
}

/** Waits until the reply of each server passes the test. */
async function untilAll(servers: readonly Server[], command: string, test: (reply: string) => boolean): Promise<void> {
  for (const { client } of servers) while (!test(await client.call(...command.split(' ')))) await sleep(5);
}

function untilUp(servers: readonly Server[]): Promise<void> {
  return untilAll(servers, 'CLUSTER INFO', (info) => info.includes('cluster_state:ok'));
}

async function startLoneNode(program: Program): Promise<Server> {
  const { server } = await startNode(program, []);
  await server.client.call('CLUSTER', 'ADDSLOTSRANGE', 0, SLOTS - 1);
  await untilUp([server]);
  return server;
}

/** Milliseconds from killing one of three masters until all five other nodes are up with its successor. */
async function recovery(program: Program, timeout: number): Promise<{ time: number }> {
  const flags = ['--cluster-node-timeout', String(timeout), '--repl-diskless-sync-delay', '0'];
  const nodes = await Promise.all(Array.from({ length: 6 }, () => startNode(program, flags)));
  const servers = nodes.map(({ server }) => server);
  const ids = await Promise.all(
    servers.map(async ({ client }) => (await client.call('CLUSTER', 'MYID')).split('\r\n')[1]),
  );
  for (const [index, { client }] of servers.entries()) {
    const bound = (part: number): number => Math.round((part * SLOTS) / 3);
    await client.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    if (index < 3) await client.call('CLUSTER', 'ADDSLOTSRANGE', bound(index), bound(index + 1) - 1);
    for (const { server, busPort } of nodes.slice(0, index))
      await client.call('CLUSTER', 'MEET', '127.0.0.1', server.port, busPort);
  }
  await untilAll(servers, 'CLUSTER NODES', (list) => ids.every((id) => list.includes(id)));
  for (const [index, { client }] of servers.slice(3).entries()) await client.call('CLUSTER', 'REPLICATE', ids[index]);
  await untilAll(servers.slice(3), 'INFO replication', (info) => info.includes('master_link_status:up'));
  await untilAll(servers, 'CLUSTER NODES', (list) => list.match(/slave \w{40}/g)?.length === 3);
  await untilUp(servers);
  const [victim, ...survivors] = servers;
  const start = performance.now();
  await victim.stop();
  await untilAll(survivors, 'CLUSTER NODES', (list) => new RegExp(`${ids[3]} .* 0-`).test(list));
  await untilUp(survivors);
  const time = performance.now() - start;
  for (const server of survivors) await server.stop();
  return { time };
}

function nodeLoad(name: string): Load {
  return { ...commandLoad(`cluster ${name}`, REQUESTS, ['-t', name]), start: startLoneNode };
}

export const cluster = throughputSuite('One node of a cluster, pipelined', [
  nodeLoad('SET'),
  { ...nodeLoad('GET'), prepare: ({ client }) => client.load(KEY_SPACE, (index) => ['SET', keyName(index), VALUE]) },
]);

export const clusterTimes: Suite = {
  title: 'Three masters and three replicas',
  columns: ['', 'Respite ms', 'Redis ms', 'ratio'],
  async *rows({ programs, rounds, wants }) {
    for (const timeout of NODE_TIMEOUTS) {
      const name = `ok again after kill -9, node timeout ${timeout} ms`;
      if (wants(name))
        yield [name, ...compared(await inTurns(programs, rounds, (program) => recovery(program, timeout)), 'time')];
    }
    const name = 'startCluster(), in a new process';
    if (!wants(name)) return;
    const api = join(programs.respite[1], '../index.js');
    const times = Array.from({ length: rounds }, () =>
      Number(execFileSync(process.execPath, ['-e', TIMED_START, api])),
    );
    yield [name, median(times).toFixed(0), '', ''];
  },
};
