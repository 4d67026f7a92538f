# SYNTHETIC. A burst of one size: 16,000 routes of 128 bytes come and go. An allocator that never gives a small
# block's page back then holds 2 MiB of free blocks, which a hundred processes and a large job need next.
kreplay: workload
format: 1
defaults: { machine: vax, memory: 4M, tables: dynamic }
jobs: [morning]
commands:
  morning:
    steps:
      - routes: { add: 16000, delete: 16000 }
      - sleep: 5s
      - fork: { count: 100, steps: [{ sleep: 10s }] }
      - run: analysis
  analysis:
    heap: 2560K
    locality: 0.5
    steps: [{ touch: 40000 }]
