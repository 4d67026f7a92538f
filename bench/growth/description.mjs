// A synthetic description: twenty people run short commands while four batch jobs compete with them for the CPU.

export function* description(minutes) {
  yield `kreplay: workload
format: 1
duration: ${minutes}min
jobs: [batch]
files:
  sources: { in: /usr/src, directories: 4, count: 80, size: 6K, skew: 2 }
users:
  editor: { sessions: 20, think: 1s, shell: sh, runs: { ls: ${200 * minutes}, cat: ${100 * minutes} } }
commands:
  sh: { steps: [{ touch: 10 }] }
  ls: { steps: [{ stat: { files: sources, count: 60 } }, { touch: 10 }, { compute: 20ms }, { print: 600 }] }
  cat: { steps: [{ repeat: { times: 10, steps: [{ read: { files: sources } }, { print: 1000 }] } }] }
  batch: { steps: [{ fork: { count: 4, steps: [{ run: simulate }] } }] }
  simulate: { steps: [{ repeat: { times: ${100 * minutes}, steps: [{ touch: 10 }, { compute: 100ms }] } }] }`;
}
