import { spawnSync } from 'node:child_process';
import { setTimeout } from 'node:timers/promises';

/** Lists the host's live processes. One that has ended but is not yet reaped is left out. */
function liveProcesses() {
  const { stdout } = spawnSync('ps', ['-Aww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' });
  const rows = [...stdout.matchAll(/^ *(\d+) +(\d+) +[^Z\s]\S* +(.*)/gm)];
  return rows.map(([, pid, parent, command]) => ({ pid: Number(pid), parent: Number(parent), command }));
}

/** Gives the pids of a process's children, or of those whose command line matches `pattern`. */
export const childrenOf = (parentPid, pattern = /./) =>
  liveProcesses().flatMap(({ pid, parent, command }) => (parent === parentPid && pattern.test(command) ? pid : []));

export const stillAlive = (pids) => liveProcesses().flatMap(({ pid }) => (pids.includes(pid) ? pid : []));

/** Waits until `isMet` gives a true value. The test's own timeout ends a wait that is in vain. */
export async function until(isMet) {
  while (!(await isMet())) await setTimeout(25);
}
