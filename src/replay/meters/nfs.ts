// The figures of NFS, and the sentences that qualify them. They include the writes of the final flush.

import { countOf } from '../../base/units.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import { type NfsSite, nfsSiteOf } from '../../kernel/nfs-site.ts';
import type { MetricName } from '../../results/metrics.ts';
import type { NfsRequestRow } from '../../results/result.ts';
import type { FailedCall } from '../trace-run.ts';

const QUERIES = ['lookup', 'getattr', 'getlease', 'access'];

function rowsOf({ counts }: NfsSite): NfsRequestRow[] {
  return [...counts.byProcedure]
    .filter(([, { requests }]) => requests > 0)
    .map(([procedure, { waitNs, ...rest }]) => ({ procedure, ...rest, waitUs: waitNs / 1000 }))
    .sort((a, b) => b.requests - a.requests);
}

function metricsOf(
  site: NfsSite,
  rows: readonly NfsRequestRow[],
  elapsedNs: number,
): Partial<Record<MetricName, number>> {
  const { counts, judge, server } = site;
  const total = (field: Exclude<keyof NfsRequestRow, 'procedure'>, procedures?: readonly string[]): number =>
    rows.reduce((sum, row) => sum + (procedures?.includes(row.procedure) === false ? 0 : row[field]), 0);
  const [queries, reads, writes] = [QUERIES, ['read'], ['write']].map((each) => total('requests', each));
  const { machine, cpu } = server.kernel;
  const busyNs = machine.clock.nowNs - cpu.idleNs;
  return {
    'nfs.rpcs': total('requests'),
    'nfs.queries': queries,
    'nfs.reads': reads,
    'nfs.writes': writes,
    'nfs.otherRequests': total('requests') - queries - reads - writes,
    'nfs.bytes': total('bytes') + counts.otherBytes,
    'nfs.readBytes': counts.readBytes,
    'nfs.writtenBytes': counts.writtenBytes,
    'nfs.retransmissions': total('retransmissions') + counts.resentSegments,
    'nfs.waitUs': total('waitUs'),
    'nfs.staleReads': judge.staleReads,
    'nfs.evictions': counts.evictions,
    'nfs.nonCachingLeases': server.counts.nonCachingLeases,
    'nfs.lateWrites': server.counts.lateWrites,
    'nfs.duplicates': server.counts.inProgressHits + server.counts.repliesResent,
    'nfs.tryLaters': counts.tryLaters,
    'nfs.lostPackets': counts.lostPackets,
    'nfs.reconnections': counts.reconnections,
    'nfs.failedCalls': counts.failedCalls,
    'nfs.serverCrashes': server.crashes,
    'nfs.serverBusyShare': Math.min(1, busyNs / (Math.max(elapsedNs, counts.lastReplyNs) || 1)),
  };
}

function warningsOf({ counts, server, options, holdsAllFiles }: NfsSite, failedCalls: readonly FailedCall[]): string[] {
  const warnings = [
    counts.failedCalls > 0 &&
      `${countOf(counts.failedCalls, 'NFS request')} had no reply and failed, so less work was done, and written data may be lost`,
    server.crashes < options.crashes &&
      !server.isGone &&
      `the run ended after ${server.crashes} of the server's ${options.crashes} crashes; a shorter uptime brings them sooner`,
    holdsAllFiles &&
      failedCalls.some(({ op, error }) => op.includes('quota') && error === 'EOPNOTSUPP') &&
      'its calls on quotas failed, since a client cannot set those of a server, so no quota limited it',
  ];
  return warnings.filter((warning) => warning !== false);
}

/** Call this after the shutdown. A run that mounted nothing has no figures. */
export function measureNfs(kernel: Kernel, elapsedNs: number, failedCalls: readonly FailedCall[]) {
  const site = nfsSiteOf(kernel);
  if (!site?.hasMounted) return undefined;
  const rows = rowsOf(site);
  return {
    metrics: metricsOf(site, rows, elapsedNs),
    tables: { nfsRequests: rows },
    warnings: [
      ...warningsOf(site, failedCalls),
      ...(site.hasSharedPages
        ? [
            'two NFS clients shared a mapped file that changed; stale pages are possible, and are not counted as stale reads',
          ]
        : []),
      ...(kernel.crash ? ['the figures of the crash leave out the files on NFS'] : []),
    ],
  };
}
