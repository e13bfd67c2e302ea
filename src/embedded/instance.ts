import { randomBytes } from 'node:crypto';
import { installAccess } from '../commands/acl/index.js';
import { installBitmaps } from '../commands/bitmap/index.js';
import { installGeo } from '../commands/geo/index.js';
import { installHashes } from '../commands/hash/index.js';
import { installHyperLogLog } from '../commands/hyperloglog/index.js';
import { installKeys } from '../commands/keys/index.js';
import { installLists } from '../commands/list/index.js';
import { installMemory } from '../commands/memory.js';
import { installMessaging } from '../commands/messaging/index.js';
import { installServerCommands } from '../commands/server/index.js';
import { installSets } from '../commands/set/index.js';
import { installSort } from '../commands/sort/index.js';
import { installStreams } from '../commands/stream/index.js';
import { installStrings } from '../commands/string/index.js';
import { installTransactions } from '../commands/transactions.js';
import { installSortedSets } from '../commands/zset/index.js';
import type { Config } from '../config/config.js';
import { installPersistence, type Persistence } from '../persistence/index.js';
import { installScripting } from '../scripting/index.js';
import { type Core, createCore } from '../server/core.js';
import { installHousekeeping } from '../server/housekeeping.js';
import { Listener } from '../server/listener.js';
import type { LogSink } from '../server/log.js';
import { Hasher } from '../structures/hasher.js';
import { Random } from '../structures/random.js';
import { Storage } from '../structures/storage.js';

const FEATURES: readonly ((core: Core) => void)[] = [
  installServerCommands,
  installHousekeeping,
  installMemory,
  installKeys,
  installStrings,
  installLists,
  installHashes,
  installSets,
  installSortedSets,
  installStreams,
  installBitmaps,
  installHyperLogLog,
  installGeo,
  installSort,
  installTransactions,
  installMessaging,
  installAccess,
];

export interface InstanceOptions {
  readonly config: Config;
  readonly log: LogSink;
  /** Makes sampling and table order repeatable. Without it they are keyed at random. */
  readonly seed?: number;
  /** Listen on a port that the system picks. */
  readonly anyPort?: boolean;
}

/** One whole server: the core with every feature wired in. */
export class Instance {
  readonly core: Core;
  readonly persistence: Persistence;
  private readonly listener: Listener;

  constructor(private readonly options: InstanceOptions) {
    this.core = createCore(options.config, createStorage(options.seed), options.log);
    const { clients, config, lifecycle, log, scheduler } = this.core;
    this.listener = new Listener(config, log, (socket) => clients.accept(socket));
    lifecycle.stopping.listen(() => {
      this.listener.close();
      scheduler.stop();
      clients.closeAll();
    });
    for (const install of FEATURES) install(this.core);
    this.persistence = installPersistence(this.core, installScripting(this.core));
  }

  get port(): number {
    return this.listener.port;
  }

  /** Resolves once the server is ready for commands. If it rejects, nothing is left running. */
  async start(): Promise<void> {
    const { lifecycle, log, scheduler } = this.core;
    try {
      await this.listener.listen(this.options.anyPort ?? false);
      log.notice(`Running mode=standalone, port=${this.port}.`);
      log.notice('Server initialized');
      scheduler.start();
      for (const step of lifecycle.startSteps) await step();
    } catch (error) {
      lifecycle.stop();
      throw error;
    }
    if (!lifecycle.isStopped) log.notice('Ready to accept connections tcp');
  }
}

function createStorage(seed: number | undefined): Storage {
  if (seed !== undefined) return new Storage(new Random(seed));
  const secret = randomBytes(12);
  return new Storage(new Random(secret.readInt32LE(0)), new Hasher(secret.readInt32LE(4), secret.readInt32LE(8)));
}
