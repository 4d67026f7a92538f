// The cleaner (lfs_cleanerd), and the wait of those who need it.

import { type Blocking, Priority, uninterruptibly } from '../../../common/sleep.ts';
import type { Inode } from '../../inode.ts';
import type { StoreHost } from '../../store.ts';
import { DirtySet } from './dirty.ts';
import type { Log } from './log.ts';
import type { LogLock } from './log-lock.ts';
import type { SegmentWriter } from './segment-writer.ts';
import type { Segment } from './segments.ts';

/** After this many passes that gain nothing while a writer waits, the log is compacted by force. */
const MAX_FRUITLESS_PASSES = 4;

export interface CleanerParts {
  readonly host: StoreHost;
  readonly log: Log;
  readonly writer: SegmentWriter;
  readonly lock: LogLock;
  /** Brings into the cache the inode of a block, and the indirect blocks that lead to it (lfs_bmapv). */
  readMetadata(inode: Inode, block: number | undefined): Blocking<void>;
}

export class Cleaner {
  private state: 'unborn' | 'idle' | 'working' = 'unborn';
  /** The log has been unmounted. */
  isStopped = false;
  private waiters = 0;
  /** The space beyond the reserve that the pass in progress will need. */
  private claimedBytes = 0;
  /** After a pass that gained nothing, only a waiter wakes the cleaner until this much has been written. */
  private restsUntilBytes = 0;

  constructor(private readonly parts: CleanerParts) {}

  /** Whether anyone but the cleaner may make more blocks dirty. */
  get hasRoom(): boolean {
    return this.spareBytes > this.claimedBytes;
  }

  wakeIfNeeded(): void {
    const { host, log } = this.parts;
    if (this.state === 'working' || !this.isNeeded) return;
    if (this.waiters === 0 && log.counts.newBytes < this.restsUntilBytes) return;
    const { state } = this;
    this.state = 'working';
    if (state === 'idle') host.cpu.wakeup(this);
    else host.startDaemon('lfs_cleanerd', this.daemon());
  }

  *awaitRoom(): Blocking<void> {
    const { host, log, writer } = this.parts;
    const startNs = host.machine.clock.nowNs;
    this.waiters++;
    while (!this.hasRoom) {
      this.wakeIfNeeded();
      yield uninterruptibly(writer, 'a clean segment', Priority.Disk);
    }
    this.waiters--;
    log.counts.waitedNs += host.machine.clock.nowNs - startNs;
  }

  /**
   * The last resort, where 4.4BSD would hang: moving blocks dirties more metadata than it frees space. The disk is
   * kept busy with the segments and their live blocks, but no metadata is written, and a crash is not allowed for.
   */
  compact(wanted: number): void {
    const { host, log } = this.parts;
    log.counts.compactions++;
    for (const { address, liveBytes } of log.compact(wanted, 'greedy')) {
      this.countCleaned(liveBytes);
      if (liveBytes === 0) continue;
      log.counts.readBytes += log.geometry.segmentBytes;
      log.counts.rewrittenBytes += liveBytes;
      host.machine.disk.request(address, log.geometry.segmentBytes, () => {});
      host.buffers.startWrite({ address, bytes: liveBytes, mode: 'async', buffers: [] });
    }
  }

  private get spareBytes(): number {
    const { reserve, segmentBytes } = this.parts.log.geometry;
    return this.parts.writer.availableBytes - reserve * segmentBytes;
  }

  /** Nobody gains from cleaning ahead once the workload has ended, or the log is unmounted. */
  private get isWanted(): boolean {
    return this.waiters > 0 || (this.parts.host.threadCount > 0 && !this.isStopped);
  }

  private get isNeeded(): boolean {
    const { table, cleanTarget } = this.parts.log;
    return this.isWanted && (table.cleanCount < cleanTarget || (this.waiters > 0 && !this.hasRoom));
  }

  private *daemon(): Blocking<undefined> {
    const { host, log, writer } = this.parts;
    for (;;) {
      for (let fruitless = 0; this.isNeeded; ) {
        const gained = yield* this.pass();
        host.cpu.wakeup(writer);
        if (gained) continue;
        this.restsUntilBytes = log.counts.newBytes + log.geometry.segmentBytes;
        if (this.waiters === 0 || this.hasRoom) break;
        if (++fruitless % MAX_FRUITLESS_PASSES === 0) this.compact(log.geometry.reserve + 2);
      }
      this.state = 'idle';
      host.cpu.wakeup(writer);
      yield uninterruptibly(this, 'segments to be used up', Priority.Disk);
    }
  }

  /** Cleans one batch of segments, and returns whether that freed more than it took. */
  private *pass(): Blocking<boolean> {
    const { host, log, writer, lock, readMetadata } = this.parts;
    const { segmentBytes } = log.geometry;
    if (!this.hasRoom) yield* this.checkpoint();
    const victims = this.choose();
    if (victims.length === 0) return false;
    for (const segment of victims) {
      if (!this.isWanted) break;
      if (segment.liveBytes > 0) yield* this.readSegment(segment);
      for (const { inode, block } of [...segment.entries.values()]) yield* readMetadata(inode, block);
      host.cpu.copy(segment.liveBytes);
    }
    if (!this.isWanted) {
      this.claimedBytes = 0;
      return false;
    }
    yield* lock.awaitOperations();
    lock.requestWrite('async', false);
    const cleaning = victims.filter(({ state }) => state === 'dirty');
    for (const { liveBytes } of cleaning) this.countCleaned(liveBytes);
    const bytes = writer.rewrite(cleaning);
    log.counts.rewrittenBytes += bytes;
    this.claimedBytes = 0;
    yield* this.awaitCheckpoint();
    return bytes < victims.length * segmentBytes;
  }

  /** Takes the empty segments or, if there are none, as many of the best as fit in the reserve and half of the other clean space. */
  private choose(): Segment[] {
    const { log, writer } = this.parts;
    const { table, geometry, settings, map } = log;
    const ranked = table
      .rank(settings.cleaner)
      .filter(({ serial, liveBytes }) => serial <= writer.durable && liveBytes <= geometry.payloadBytes);
    if (ranked[0]?.liveBytes === 0) return ranked.filter(({ liveBytes }) => liveBytes === 0);
    const reserveBytes = (geometry.reserve - 1) * geometry.payloadBytes;
    const roomBytes = reserveBytes + Math.min(this.spareBytes, this.spareBytes / 2);
    const moved = new DirtySet(map);
    const victims: Segment[] = [];
    for (const segment of ranked.slice(0, Math.min(settings.batch, Math.ceil(geometry.segments / 8)))) {
      for (const { inode, block } of segment.entries.values()) moved.add(inode, block);
      if (moved.bytes > roomBytes) break;
      this.claimedBytes = Math.max(0, moved.bytes - reserveBytes);
      victims.push(segment);
    }
    return victims;
  }

  private countCleaned(liveBytes: number): void {
    const { counts, geometry } = this.parts.log;
    counts.segmentsCleaned++;
    counts.utilizations += liveBytes / geometry.segmentBytes;
  }

  /** The segment goes to the cleaner's own memory in one transfer, and not through the cache. */
  private *readSegment(segment: Segment): Blocking<void> {
    const { host, log } = this.parts;
    const { clock, disk, profile } = host.machine;
    let isRead = false;
    log.counts.readBytes += log.geometry.segmentBytes;
    clock.spend(profile.prices.diskRequestNs);
    disk.request(log.geometry.segmentAddress(segment.number), log.geometry.segmentBytes, () => {
      isRead = true;
      host.cpu.wakeup(segment);
    });
    while (!isRead) yield uninterruptibly(segment, 'a segment to be read', Priority.Disk);
  }

  /** Writing what is dirty shows how much room there really is, and which old copies are dead. */
  *checkpoint(): Blocking<void> {
    const { lock } = this.parts;
    yield* lock.awaitOperations();
    lock.requestWrite('async', true);
    yield* this.awaitCheckpoint();
  }

  private *awaitCheckpoint(): Blocking<void> {
    const { writer } = this.parts;
    for (const { started } = writer; writer.checkpointed < started; )
      yield uninterruptibly(writer, 'a checkpoint', Priority.Disk);
  }
}
