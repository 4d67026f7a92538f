# SYNTHETIC. Twelve people edit and list files while six batch jobs want all of the CPU. Compare the schedulers on
# the time to reply at a terminal, and on what that costs the batch jobs.
kreplay: workload
format: 1
defaults: { machine: vax }
duration: 20min
jobs: [batch]
files:
  sources: { in: /usr/src, directories: 4, count: 80, size: 6K, skew: 2 }
users:
  editor:
    sessions: 12
    think: 6s
    shell: csh
    runs: { ls: 240, vi: 60 }
commands:
  csh: { text: 64K, heap: 40K, steps: [{ touch: 100 }] }
  ls: { steps: [{ stat: { files: sources, count: 20 } }, { compute: 60ms }, { print: 600 }] }
  vi:
    text: 120K
    heap: 96K
    steps:
      - read: { files: sources }
      - print: 1000
      - repeat:
          { times: 20, steps: [{ input: { size: 20, think: 3s } }, { touch: 20 }, { compute: 20ms }, { print: 80 }] }
      - save: { files: sources }
  batch: { steps: [{ fork: { count: 6, steps: [{ run: simulate }] } }] }
  simulate:
    heap: 512K
    steps: [{ repeat: { times: 100, steps: [{ touch: 200 }, { compute: 1.6s }] } }]
