import type { Machine } from '../../../machine/machine.ts';
import type { Inode } from '../inode.ts';
import type { Store } from '../store.ts';
import { type RecoveredVolume, VolumeWatch } from './volume-watch.ts';

export interface CrashHost {
  readonly machine: Machine;
  halting: boolean;
}

/** Stops the machine at a set time, and recovers each file system from what had reached the disk by then. */
export class MachineCrash {
  /** This is set when the crash has come. The kernel can still be run afterwards, to shut it down. */
  recovered: readonly RecoveredVolume[] | undefined = undefined;
  readonly volumes: VolumeWatch[] = [];

  constructor(
    private readonly host: CrashHost,
    readonly atNs: number,
  ) {
    const { clock } = host.machine;
    clock.after(atNs - clock.nowNs, () => {
      this.recovered = this.volumes.map((volume) => volume.recover());
      host.halting = true;
    });
  }

  /** The files of a file system in memory go when it is unmounted, so the crash is not to blame for them. */
  forget(volume: VolumeWatch): void {
    if (!this.recovered) this.volumes.splice(this.volumes.indexOf(volume), 1);
  }

  /** Call this once a new file system has been aged, and has its root directory. */
  watch(store: Store, root: Inode): VolumeWatch {
    const volume = new VolumeWatch(this.host.machine, this.atNs, store, root);
    this.volumes.push(volume);
    volume.assumeFile(root);
    return volume;
  }
}
