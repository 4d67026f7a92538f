# SYNTHETIC. Forty shell scripts at once, each of which runs a hundred small commands and ten pipelines.
kreplay: workload
format: 1
defaults: { machine: vax, tables: dynamic }
jobs: [sh]
files:
  config: { in: /etc, count: 20, size: 1K }
commands:
  sh:
    text: 24K
    heap: 16K
    steps:
      - touch: 200
      - fork:
          count: 40
          steps:
            - repeat:
                times: 10
                steps:
                  - repeat: { times: 10, steps: [{ touch: 20 }, { miss: 2 }, { run: test }] }
                  - pipeline: { commands: [echo, sed], size: 200 }
  test: { text: 4K, steps: [{ touch: 30 }, { stat: { files: config } }] }
  echo: { text: 4K, steps: [{ touch: 20 }] }
  sed: { text: 20K, steps: [{ touch: 60 }, { compute: 10ms }] }
