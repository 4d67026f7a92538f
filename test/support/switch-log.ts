// Writes the text that `perf script --show-switch-events` prints. Times are in milliseconds.

/** `wide` gives the records of `perf record -a`, and `bare` leaves out the lines of sched_switch. */
export function switchLog({ wide = false, bare = false } = {}) {
  const cpuOf = new Map();
  const record = (direction, other) =>
    wide
      ? `PERF_RECORD_SWITCH_CPU_WIDE ${direction.padEnd(11)}  ${other}`
      : `PERF_RECORD_SWITCH ${direction.padEnd(11)}`;
  const clone = (ms, pid, child, flags) =>
    log
      .add(ms, pid, `task:task_newtask: pid=${child} comm=a clone_flags=${flags} oom_score_adj=0`)
      .add(ms, pid, `sched:sched_process_fork: comm=a pid=${pid} child_comm=a child_pid=${child}`);
  const expire = (ms, pid, callback) =>
    log.add(ms, pid, `timer:hrtimer_expire_entry: hrtimer=0xffffc900 function=${callback} now=1`);

  const log = {
    lines: [] as string[],
    add(ms, pid, event) {
      const cpu = String(cpuOf.get(pid) ?? 0).padStart(3, '0');
      log.lines.push(`${'my task'.padStart(16)} ${pid} [${cpu}] ${(100 + ms / 1000).toFixed(6)}: ${event}`);
      return log;
    },
    in(ms, pid, cpu = 0) {
      cpuOf.set(pid, cpu);
      return log.add(ms, pid, record('IN', 'prev pid/tid:     0/0    '));
    },
    out(ms, pid, state, next = 0) {
      const fields = `prev_comm=a prev_pid=${pid} prev_prio=120 prev_state=${state} ==> next_comm=b next_pid=${next} next_prio=120`;
      if (!bare) log.add(ms, pid, `sched:sched_switch: ${fields}`);
      return log.add(ms, pid, record(state === 'R' ? 'OUT preempt' : 'OUT', `next pid/tid: ${next}/${next}`));
    },
    wake: (ms, pid, woken) => log.add(ms, pid, `sched:sched_waking: comm=a pid=${woken} prio=120 target_cpu=000`),
    timer: (ms, pid) => expire(ms, pid, 'hrtimer_wakeup'),
    tick: (ms, pid) => expire(ms, pid, 'tick_nohz_handler'),
    fork: (ms, pid, child) => clone(ms, pid, child, '1200000'),
    thread: (ms, pid, child) => clone(ms, pid, child, '3d0f00'),
    exec: (ms, pid, path = '/bin/a') =>
      log.add(ms, pid, `sched:sched_process_exec: filename=${path} pid=${pid} old_pid=${pid}`),
    /** With null, the line does not say whether the task is the last of its process, as in older kernels. */
    exit: (ms, pid, isLast = true) =>
      log.add(
        ms,
        pid,
        `sched:sched_process_exit: comm=a pid=${pid} prio=120${isLast === null ? '' : ` group_dead=${isLast}`}`,
      ),
  };
  return log;
}
