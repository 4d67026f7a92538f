/** What one kind of request came to. Bytes are those of the messages in both directions, with every copy that was sent. */
export interface ProcedureCounts {
  requests: number;
  retransmissions: number;
  bytes: number;
  /** From each call to its reply or its failure. */
  waitNs: number;
}

/** The traffic of all the mounts of a run. */
export class RpcCounts {
  readonly byProcedure = new Map<string, ProcedureCounts>();
  /** Those of notices of eviction, and of replies for which no call waits any more. */
  otherBytes = 0;
  readBytes = 0;
  writtenBytes = 0;
  lostPackets = 0;
  /** The segments that TCP sent again, unseen by the calls. */
  resentSegments = 0;
  reconnections = 0;
  evictions = 0;
  tryLaters = 0;
  /** The calls that a soft mount gave up, or that a signal ended. */
  failedCalls = 0;
  lastReplyNs = 0;

  of(procedure: string): ProcedureCounts {
    let counts = this.byProcedure.get(procedure);
    if (!counts) {
      counts = { requests: 0, retransmissions: 0, bytes: 0, waitNs: 0 };
      this.byProcedure.set(procedure, counts);
    }
    return counts;
  }
}
