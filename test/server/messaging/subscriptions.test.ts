import { expect, test } from 'vitest';
import { Slice } from '../../../src/memory/slice.js';
import { Subscriptions } from '../../../src/server/messaging/subscriptions.js';
import { Chance } from '../../support/chance.js';

test('subscriptions behave as a set of pairs, even when names collide', () => {
  const chance = new Chance(1);
  const subscriptions = new Subscriptions({ hash: (name) => name.length });
  const clients = [{ id: 1 }, { id: 2 }, { id: 3 }];
  const pairs = new Set();
  for (let step = 0; step < 3000; step++) {
    const client = chance.pick(clients);
    const name = String(chance.int(0, 14));
    const pair = `${client.id} ${name}`;
    if (chance.odds(0.4)) {
      expect(subscriptions.add(client, Slice.of(name))).toBe(!pairs.has(pair));
      pairs.add(pair);
    } else {
      expect(subscriptions.remove(client, Slice.of(name))).toBe(pairs.delete(pair));
    }
    const own = [...subscriptions.topicsOf(client)].map((topic) => `${client.id} ${topic.name}`);
    expect(own).toEqual([...pairs].filter((each) => each.startsWith(`${client.id} `)));
    const listeners = clients.filter(({ id }) => pairs.has(`${id} ${name}`));
    expect(subscriptions.find(Slice.of(name))?.subscribers.size).toBe(listeners.length || undefined);
  }
});
