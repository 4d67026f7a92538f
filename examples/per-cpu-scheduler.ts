// Round robin with a queue for each CPU. A job stays on its CPU unless another is idle, and a CPU that has nothing to
// do takes a job from the longest queue. Nothing evens out the queues of CPUs that are all busy.

import { type Cpus, type Job, parameter, type Scheduler, type SchedulerModule } from 'kreplay';

/** A machine with one CPU has no `host.cpus`, and never calls `selectCpu`. */
const ONE_CPU: Cpus = {
  count: 1,
  current: () => 0,
  currentNs: () => 0,
  lastOf: () => 0,
  mayRun: () => true,
  idleFor: () => undefined,
};

function queuePerCpu(cpus: Cpus, quantumNs: number): Scheduler {
  const queues = Array.from({ length: cpus.count }, (): Job[] => []);
  /** The answer of `selectCpu`, for the call of `enqueue` that follows it. */
  let selected = 0;

  function takeFrom(queue: Job[]): Job | undefined {
    const index = queue.findIndex(({ task }) => cpus.mayRun(task, cpus.current()));
    return index < 0 ? undefined : queue.splice(index, 1)[0];
  }

  function steal(): Job | undefined {
    for (const queue of queues.toSorted((a, b) => b.length - a.length)) {
      const job = takeFrom(queue);
      if (job) return job;
    }
    return undefined;
  }

  return {
    admit: (task) => ({ task }),
    selectCpu({ task }, why) {
      const last = cpus.lastOf(task);
      const allowed = cpus.mayRun(task, last) ? last : queues.findIndex((_, cpu) => cpus.mayRun(task, cpu));
      selected = why === 'preempted' ? allowed : (cpus.idleFor(task) ?? allowed);
      return selected;
    },
    enqueue(job) {
      queues[selected].push(job);
      return false;
    },
    pick: () => takeFrom(queues[cpus.current()]) ?? steal(),
    sliceNs: () => quantumNs,
  };
}

export default {
  parameters: { quantum: parameter.duration('the length of a turn', 10_000_000) },
  create: (host, { quantum }) => queuePerCpu(host.cpus ?? ONE_CPU, quantum),
} satisfies SchedulerModule<{ quantum: number }>;
