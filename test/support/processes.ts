import { spawnSync } from 'node:child_process';
import { setTimeout } from 'node:timers/promises';

/** Lists the host's live processes. One that has ended but is not yet reaped is left out. */
function liveProcesses() {
  const lines = spawnSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' }).stdout.trim().split('\n');
  const rows = lines.map((line) => line.trim().split(/\s+/));
  return rows.filter(([, , state]) => !state.startsWith('Z')).map(([pid, parent]) => ({ pid: +pid, parent: +parent }));
}

export const childrenOf = (parentPid) =>
  liveProcesses().flatMap(({ pid, parent }) => (parent === parentPid ? pid : []));

export const stillAlive = (pids) => liveProcesses().flatMap(({ pid }) => (pids.includes(pid) ? pid : []));

/** Waits until `isMet` gives a true value. The test's own timeout ends a wait that is in vain. */
export async function until(isMet) {
  while (!(await isMet())) await setTimeout(25);
}
