/** The statistics of replication, for INFO. */
export class Counters {
  fullSyncs = 0;
  partialSyncs = 0;
  refusedPartialSyncs = 0;
  inputBytes = 0;
  outputBytes = 0;
  /** Errors that a master's or a replica's commands met. */
  unexpectedErrors = 0;

  reset(): void {
    Object.assign(this, new Counters());
  }
}
