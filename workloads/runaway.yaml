# SYNTHETIC. A routing daemon adds routes without end, while other work goes on. Its type limit stops it at 64 KiB.
# To see what the limit prevents, lift it: --type-limit routetbl=1G
kreplay: workload
format: 1
defaults:
  machine: vax
  memory: 4M
  typeLimits: { routetbl: 64K }
duration: 5min
daemons: [routed, cron]
files:
  sources: { in: /usr/src, count: 40, size: 6K }
commands:
  routed:
    in: /etc
    steps:
      - schedule: [{ times: 240, spread: random, to: 1min, steps: [{ routes: { add: 100 } }] }]
  cron:
    in: /etc
    steps:
      - schedule: [{ times: 10, from: 1min, steps: [{ run: report }] }]
  report:
    heap: 1M
    locality: 0.6
    steps:
      - read: { files: sources, count: 10 }
      - touch: 8000
      - pipeline: { commands: [sort, uniq], size: 40K }
  sort: { steps: [{ touch: 100 }, { compute: 1s }] }
  uniq: { steps: [{ touch: 40 }] }
