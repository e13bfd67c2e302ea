import { Chance } from '../../support/chance.js';

const RETRANSMISSION = 200;

/**
 * Simulated time, and TCP between simulated machines. A lost packet is late, and so is all behind it;
 * across a partition packets wait. Connections can also be reset.
 */
export class Network {
  now = 0;
  delay = 2;
  loss = 0;
  resets = 0;
  machines = new Map();
  #agenda = [];

  constructor(seed) {
    this.chance = new Chance(seed);
  }

  after(delay, action) {
    const at = this.now + delay;
    this.#agenda.splice(this.#agenda.findLastIndex((entry) => entry.at > at) + 1, 0, { at, action });
  }

  /** Lets time pass, but no further than until `isDone`. Returns whether that came true. */
  run(duration, isDone = () => false) {
    const end = this.now + duration;
    while (this.#agenda.at(-1)?.at <= end) {
      const { at, action } = this.#agenda.pop();
      this.now = at;
      action();
      if (isDone()) return true;
    }
    this.now = end;
    return false;
  }

  /** Cuts these machines off from all others. */
  isolate(...machines) {
    for (const machine of machines) machine.side = machines;
  }

  heal() {
    for (const machine of this.machines.values()) machine.side = undefined;
  }

  connect(client, ip, listener) {
    const server = this.machines.get(ip);
    const [up, down] = [this.#pipe(client, server), this.#pipe(server, client)];
    let isOpen = true;
    const session = {
      reply: (answer) => down(() => isOpen && listener.received(answer)),
      close() {
        server.sessions.delete(session);
        down(() => isOpen && listener.closed('closed'));
      },
    };
    up(() => {
      if (!server.isUp) return session.close();
      server.sessions.add(session);
      down(() => isOpen && listener.connected(client.ip));
    });
    return {
      send: (words) =>
        up(() => {
          if (this.chance.odds(this.resets)) session.close();
          if (server.sessions.has(session)) server.serve(words, session);
        }),
      close() {
        isOpen = false;
        up(() => server.sessions.delete(session));
      },
    };
  }

  #pipe(from, to) {
    const queue = [];
    const flush = () => {
      if (from.side !== to.side || this.chance.odds(this.loss)) return this.after(RETRANSMISSION, flush);
      for (const arrive of queue.splice(0)) arrive();
    };
    return (arrive) => {
      if (queue.push(arrive) === 1) this.after(this.chance.int(1, this.delay), flush);
    };
  }
}

export class Machine {
  isUp = true;
  side = undefined;
  sessions = new Set();

  constructor(
    readonly network,
    readonly port,
  ) {
    this.ip = `192.0.2.${network.machines.size + 1}`;
    this.address = { host: this.ip, port };
    network.machines.set(this.ip, this);
  }

  crash() {
    this.isUp = false;
    for (const session of this.sessions) session.close();
  }
}
