import { expect, test } from 'vitest';
import { DOWN_AFTER, World } from './simulation/world.js';

const seeds = (count) => Array.from({ length: count * Number(process.env.SEED_FACTOR ?? 1) }, (_, index) => index + 1);

function strike(world) {
  const { chance, sentinels, sets } = world;
  const machines = [...world.machines.values()];
  const kind = chance.int(0, 9);
  const victim = chance.pick(kind < 3 ? sets.flat().filter(({ master }) => !master) : machines) ?? sentinels[0];
  if (kind < 4) victim.crash();
  else if (kind < 6) world.isolate(...machines.filter(() => chance.odds(0.4)));
  else if (kind < 7) world.heal();
  for (const machine of machines)
    if (!machine.isUp && chance.odds(sentinels.includes(machine) ? 0.7 : 0.25)) machine.restart();
}

test('through loss, delay, partitions, crashes and failing disks no epoch has two leaders, and all heals', () => {
  let elections = 0;
  for (const seed of seeds(16)) {
    const sentinels = [3, 4, 5][seed % 3];
    const world = new World(seed, { sentinels, quorum: 1 + (seed % 2), masters: seed % 4 === 0 ? 2 : 1 });
    const { chance } = world;
    Object.assign(world, { delay: chance.pick([5, 100, 500]), loss: chance.pick([0, 0.05, 0.3]), resets: 0.005 });
    for (const machine of world.sentinels) Object.assign(machine, { diskFaults: 0.1, powerCuts: 0.1 });
    for (let round = 0; round < 20; round++) {
      strike(world);
      world.run(chance.int(100, 6000));
    }
    world.heal();
    Object.assign(world, { delay: 5, loss: 0, resets: 0 });
    for (const machine of world.sentinels) Object.assign(machine, { diskFaults: 0, powerCuts: 0 });
    world.run(1);
    for (const machine of world.machines.values()) if (!machine.isUp) machine.restart();
    world.run(10_000);
    world.converge();
    elections += world.leaders.size;
  }
  expect(elections).toBeGreaterThan(16);
});

test('a minority that loses the master never replaces it, even with a quorum of its own', () => {
  for (const seed of seeds(6)) {
    const world = new World(seed, { sentinels: 4 + (seed % 2), quorum: 1 + (seed % 2) });
    const minority = world.sentinels.slice(0, 2);
    world.isolate(...minority, ...world.replicas);
    world.run(20_000);
    minority[0].crash();
    minority[0].restart();
    world.run(20_000);
    expect(minority.some((machine) => machine.has('+try-failover'))).toBe(true);
    expect(world.leaders.size).toBe(0);
    expect(world.replicas.flatMap(({ orders }) => orders)).toEqual([]);
  }
});

test('a majority replaces a master that is cut off, which becomes a replica when it is back', () => {
  for (const seed of seeds(6)) {
    const world = new World(seed);
    world.isolate(world.master, world.sentinels[0]);
    world.until('+switch-master');
    expect(world.sentinels[0].master()).toBe(world.master);
    world.heal();
    world.converge();
    expect(world.master.master).toBe(world.sentinels[0].master());
  }
});

test('clients have a new master within 3 s of the timeout, also when the vote splits', () => {
  let splits = 0;
  for (const seed of seeds(40)) {
    const world = new World(seed, { options: { 'failover-timeout': 180_000 } });
    world.delay = 30;
    world.sentinels[2].crash();
    world.master.crash();
    const survivors = world.sentinels.slice(0, 2);
    const hasMoved = () => survivors.every((machine) => machine.master() !== world.master);
    expect(world.run(DOWN_AFTER + 3000, hasMoved), `seed ${seed}`).toBe(true);
    if (survivors.some((machine) => machine.has('-failover-abort-not-elected'))) splits++;
  }
  expect(splits).toBeGreaterThan(0);
});

test('masters that fail together are all replaced, though their elections share the epochs', () => {
  for (const seed of seeds(6)) {
    const world = new World(seed, { masters: 4, replicas: 1, options: { 'failover-timeout': 180_000 } });
    world.delay = 30;
    for (const [master] of world.sets) master.crash();
    world.converge(DOWN_AFTER + 6000);
  }
});
