import { expect } from 'vitest';
import { test } from '../support/server.js';
// Inputs on which other servers went wrong, with the bytes that Redis 7.4.1 replies; null admits any reply.
import cases from './replies.json' with { type: 'json' };

test.for(cases)('$name', async ({ steps }, { redis }) => {
  for (const step of steps) {
    const reply = await redis.raw(step.send);
    if (step.expect !== null) expect(reply, step.send.join(' ')).toBe(step.expect);
  }
});
