// Synthetic workloads of processes, as CSV and as a scheduler's log.
import { Random } from '../../dist/machine/random.js';
import { perfHeading } from './heaps.mjs';

/** One parent forks all the children. Each sleeps until they all exist, then computes, sleeps and signals in turn. */
function* family(children, turns) {
  const pids = Array.from({ length: children }, (_, index) => index + 2);
  yield 'pid,op,child,duration_us,target,signal';
  for (const pid of pids) yield `1,fork,${pid},,,`;
  for (const pid of pids) {
    yield `${pid},sleep,,5000000,,`;
    for (let turn = 0; turn < turns; turn++)
      yield* [`${pid},compute,,30000,,`, `${pid},sleep,,${pid % 9}000,,`, `${pid},kill,,,1,URG`];
    yield `${pid},exit,,,,`;
  }
  for (const _ of pids) yield '1,wait,,,,';
}

const ROWS_A_TURN = 3;
export const hundredProcesses = (events) => family(100, events / 100 / ROWS_A_TURN);
export const manyProcesses = (events) => family(events / 20 / ROWS_A_TURN, 20);

/** A shell runs one job after another. Each trades the CPU with a server a hundred times, and then exits. */
export function* perfSched(events) {
  const random = new Random(1);
  const [shell, server] = [100, 101];
  let [us, count] = [0, 0];
  const line = (pid, event, fields) => {
    us += 5 + random.below(200);
    count++;
    return `${perfHeading('job', pid, us)} sched:sched_${event}: ${fields}`;
  };
  const leave = (pid, state, next) =>
    line(
      pid,
      'switch',
      `prev_comm=job prev_pid=${pid} prev_prio=120 prev_state=${state} ==> next_comm=job next_pid=${next} next_prio=120`,
    );
  const wake = (pid, other) => line(pid, 'waking', `comm=job pid=${other} prio=120 target_cpu=000`);
  for (let job = 1000; count < events; job++) {
    yield line(shell, 'process_fork', `comm=job pid=${shell} child_comm=job child_pid=${job}`);
    yield leave(shell, 'S', job);
    yield line(job, 'process_exec', `filename=/usr/bin/job pid=${job} old_pid=${job}`);
    for (let turn = 0; turn < 100; turn++) {
      yield* [wake(job, server), leave(job, 'S', server), wake(server, job), leave(server, 'S', job)];
      yield* [leave(job, 'D', 0), wake(0, job), leave(0, 'R', job)];
    }
    yield line(job, 'process_exit', `comm=job pid=${job} prio=120 group_dead=true`);
    yield* [wake(job, shell), leave(job, 'Z', shell)];
  }
}
