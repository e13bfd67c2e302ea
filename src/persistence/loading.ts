import { monotonic } from '../keyspace/clock.js';
import { Restraint } from '../keyspace/keyspace.js';
import { ReplyError } from '../protocol/errors.js';
import type { Client } from '../server/client.js';
import type { Command, Work } from '../server/command.js';
import type { Core } from '../server/core.js';
import { GateRank, type Verdict } from '../server/gates.js';
import type { InfoFields } from '../server/info.js';

const LOADING = new ReplyError('LOADING Redis is loading the dataset in memory');
/** In milliseconds. */
const TURN_EVERY = 10;
const LOG_EVERY = 5000;

/** The files cannot be loaded. The message names the file, the offset and the cause. */
export class LoadError extends Error {}

/** How far a load has got, in bytes. */
export interface LoadProgress {
  readonly position: number;
  readonly size: number;
}

/** The state of the server while it reads its data from files. */
export class Loading {
  /** Set by a load that broke off. What is in memory then is not the data, and must not replace the files. */
  isIncomplete = false;
  private running: { readonly progress: LoadProgress; readonly startedAt: number; readonly since: number } | undefined;

  constructor(private readonly parts: Pick<Core, 'dispatcher' | 'keyspace' | 'lifecycle' | 'log'>) {}

  get isRunning(): boolean {
    return this.running !== undefined;
  }

  /**
   * Runs `steps` while other clients are answered LOADING and nothing expires. It may yield as often as
   * it likes; the event loop turns at only some of those. It throws if the server stops.
   */
  *run(progress: LoadProgress, steps: Work): Work {
    const { dispatcher, keyspace, lifecycle, log } = this.parts;
    let turnedAt = monotonic();
    let loggedAt = turnedAt;
    this.running = { progress, startedAt: keyspace.clock.now, since: turnedAt };
    this.isIncomplete = true;
    keyspace.restrain(Restraint.Loading);
    dispatcher.gates.hold(GateRank.Loading, gate);
    try {
      for (const _step of steps) {
        if (monotonic() - turnedAt < TURN_EVERY) continue;
        yield;
        if (lifecycle.isStopped) throw new LoadError('The server stopped while it was loading');
        turnedAt = monotonic();
        if (turnedAt - loggedAt < LOG_EVERY) continue;
        loggedAt = turnedAt;
        log.notice(`Loading: ${percent(progress)}% of ${progress.size} bytes, ${keyspace.keyCount} keys so far`);
      }
      this.isIncomplete = false;
    } finally {
      this.running = undefined;
      keyspace.restrain(Restraint.Loading, false);
      dispatcher.gates.hold(GateRank.Loading, gate, false);
    }
  }

  infoFields(): InfoFields {
    if (!this.running) return { loading: false, async_loading: false };
    const { progress, startedAt, since } = this.running;
    const seconds = (monotonic() - since) / 1000;
    return {
      loading: true,
      async_loading: false,
      loading_start_time: Math.floor(startedAt / 1000),
      loading_total_bytes: progress.size,
      loading_loaded_bytes: progress.position,
      loading_loaded_perc: percent(progress),
      loading_eta_seconds: Math.ceil((seconds * (progress.size - progress.position)) / Math.max(1, progress.position)),
    };
  }
}

function gate(client: Client, command: Command): Verdict {
  return client.wouldRun(command, (each) => !each.has('loading')) ? LOADING : undefined;
}

function percent({ position, size }: LoadProgress): string {
  return ((100 * position) / Math.max(1, size)).toFixed(2);
}
