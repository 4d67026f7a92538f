# SYNTHETIC. Twenty processes in one group. Between short bursts of work, each signals them all. A signal that
# finds another of its kind pending merges with it, so the scheduler decides how many handlers run.
kreplay: workload
format: 1
defaults: { machine: vax }
jobs: [crowd]
commands:
  crowd:
    steps:
      - catch: { signal: SIGUSR1, time: 1ms }
      - catch: { signal: SIGUSR2, time: 200us }
      - fork:
          count: 20
          steps:
            - repeat:
                times: 100
                steps: [{ kill: SIGUSR1 }, { compute: 20ms }, { kill: SIGUSR2 }, { alarm: 50ms }]
