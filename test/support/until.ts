import { setTimeout as sleep } from 'node:timers/promises';

/** Waits until `condition` gives something truthy, and returns that. */
export async function until(condition, timeout = 30_000) {
  const deadline = Date.now() + timeout;
  for (let pause = 1; ; pause = Math.min(pause * 2, 50)) {
    const result = await condition();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`still false after ${timeout} ms: ${condition}`);
    await sleep(pause);
  }
}
