import { once } from 'node:events';
import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { Client, encode } from './client.js';

/**
 * The longest that a PING, sent every millisecond, waited while `action` ran, in milliseconds. The
 * pings come from a thread of their own, so that the pauses of the load generator do not count.
 */
export async function longestWait(port: number, action: () => Promise<unknown>): Promise<number> {
  const worker = new Worker(__filename, { workerData: port });
  await once(worker, 'message');
  await action();
  worker.postMessage('stop');
  const [longest] = await once(worker, 'message');
  await worker.terminate();
  return longest;
}

async function ping(port: number): Promise<void> {
  const client = await Client.open(port);
  const request = encode([['PING']]);
  let stopped = false;
  let longest = 0;
  parentPort?.once('message', () => {
    stopped = true;
  });
  await client.exchange(request, 1);
  parentPort?.postMessage('ready');
  while (!stopped) {
    const sentAt = performance.now();
    await client.exchange(request, 1);
    longest = Math.max(longest, performance.now() - sentAt);
    await sleep(1);
  }
  parentPort?.postMessage(longest);
}

if (!isMainThread) void ping(workerData);
