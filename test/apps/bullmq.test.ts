import { expect } from 'vitest';
import { until } from '../support/until.js';
import { load, test } from './support.js';

const { FlowProducer, Queue, QueueEvents, Worker } = load('bullmq');

test('jobs run by priority, and a delayed one only once it is due', async ({ address: connection, own }) => {
  const queue = own(new Queue('mail', { connection }));
  await queue.add('low', {}, { priority: 9 });
  await queue.add('high', {}, { priority: 1 });
  await queue.add('plain', {});
  const parked = await queue.add('parked', {}, { delay: 3_600_000 });
  const names = [];
  own(new Worker('mail', async (job) => void names.push(job.name), { connection }));
  await until(() => names.length === 3);
  expect(await queue.getDelayedCount()).toBe(1);

  const soon = await queue.add('soon', {}, { delay: 100 });
  await until(() => soon.isCompleted());
  await parked.promote();
  await until(() => parked.isCompleted());
  expect(names).toEqual(['plain', 'high', 'low', 'soon', 'parked']);
});

test('a failing job is retried with backoff, and events tell its story', async ({ address: connection, own }) => {
  const queue = own(new Queue('flaky', { connection }));
  const events = own(new QueueEvents('flaky', { connection, lastEventId: '0' }));
  const story = [];
  for (const name of ['active', 'progress', 'delayed', 'completed', 'failed']) events.on(name, () => story.push(name));
  const work = async (job) => {
    if (job.attemptsMade < job.data.failures) throw new Error(`attempt ${job.attemptsMade + 1} failed`);
    await job.updateProgress(100);
    return { text: 'é/€', list: [1, null] };
  };
  own(new Worker('flaky', work, { connection }));
  const options = { attempts: 2, backoff: { type: 'fixed', delay: 20 } };

  const lucky = await queue.add('lucky', { failures: 1 }, options);
  expect(await lucky.waitUntilFinished(events)).toEqual({ text: 'é/€', list: [1, null] });
  const doomed = await queue.add('doomed', { failures: 2 }, options);
  await expect(doomed.waitUntilFinished(events)).rejects.toThrow('attempt 2 failed');
  await until(() => story.includes('failed'));
  expect(story.join(' ')).toBe('active delayed active progress completed active delayed active failed');
  expect(await queue.getJobCounts('completed', 'failed')).toEqual({ completed: 1, failed: 1 });
});

test('the parent of a flow runs last, with the results of its children', async ({ address: connection, own }) => {
  const sum = async (job) => Object.values(await job.getChildrenValues()).reduce((a, b) => a + b, job.data.n);
  const node = (n, ...children) => ({ name: `n${n}`, queueName: 'tree', data: { n }, children });
  const events = own(new QueueEvents('tree', { connection, lastEventId: '0' }));
  const { job } = await own(new FlowProducer({ connection })).add(node(1, node(2, node(4), node(8)), node(16)));
  own(new Worker('tree', sum, { connection, concurrency: 3 }));
  expect(await job.waitUntilFinished(events)).toBe(31);
});

test('several workers do each of many jobs once, and leave nothing behind', async ({
  address: connection,
  own,
  redis,
}) => {
  const queue = own(new Queue('bulk', { connection }));
  const done = [];
  for (let count = 0; count < 3; count++) {
    own(new Worker('bulk', async (job) => void done.push(job.data), { connection, concurrency: 8 }));
  }
  const numbers = Array.from({ length: 500 }, (_, index) => index + 1);
  await queue.addBulk(numbers.map((data) => ({ name: 'n', data, opts: { removeOnComplete: 10 } })));
  await until(async () => done.length >= 500 && (await queue.getActiveCount()) === 0);
  expect(done.toSorted((a, b) => a - b)).toEqual(numbers);
  expect(await queue.getCompletedCount()).toBe(10);
  await queue.obliterate();
  await redis.expect('KEYS bull:bulk:[0-9]*', []);
});

test('a scheduler repeats its job, and a duplicate is dropped', async ({ address: connection, own }) => {
  const queue = own(new Queue('tick', { connection }));
  const first = await queue.add('once', {}, { deduplication: { id: 'same' } });
  expect((await queue.add('once', {}, { deduplication: { id: 'same' } })).id).toBe(first.id);
  await queue.upsertJobScheduler('beat', { every: 20, limit: 3 });
  own(new Worker('tick', async () => {}, { connection }));
  await until(async () => (await queue.getCompletedCount()) === 4);
});
