// Checks that a scheduler picks each runnable job exactly once, and never picks any other.

import type { Job, Scheduler, SchedulerHost } from '../kernel/sched/scheduler.ts';
import { type CallMonitor, describeValue } from './monitor.ts';

export function checkedScheduler(
  host: SchedulerHost,
  create: (host: SchedulerHost) => Scheduler,
  monitor: CallMonitor,
): Scheduler {
  const policy = monitor.wrap('scheduler', create(host));
  const admitted = new WeakSet<Job>();
  const queued = new Set<Job>();
  return {
    ...policy,
    admit(task, parent) {
      const job = policy.admit(task, parent);
      if (job?.task !== task || admitted.has(job))
        monitor.fail('job', `admit must return a new object whose task is the one given, here process ${task.id}`);
      admitted.add(job);
      return job;
    },
    enqueue(job, why, running) {
      queued.add(job);
      const preempts = policy.enqueue(job, why, running);
      monitor.recordDecision(preempts ? 1 : 0);
      return preempts;
    },
    pick() {
      const job = policy.pick();
      if (!job) {
        const [waiting] = queued;
        if (waiting) monitor.fail('forgotten', `pick returned nothing, although process ${waiting.task.id} can run`);
        return undefined;
      }
      if (!admitted.has(job))
        monitor.fail('job', `pick returned ${describeValue(job)}, which is no job that admit made`);
      if (!queued.delete(job))
        monitor.fail(
          'twice',
          `pick returned process ${job.task.id} again, which has not been enqueued since its last turn`,
        );
      monitor.recordDecision(job.task.id);
      return job;
    },
    sliceNs(job) {
      const ns = policy.sliceNs(job);
      if (!(ns > 0 && (Number.isInteger(ns) || ns === Number.POSITIVE_INFINITY)))
        monitor.fail('slice', `sliceNs returned ${describeValue(ns)}, not a whole number above 0 or Infinity`);
      monitor.recordDecision(ns);
      return ns;
    },
  };
}
