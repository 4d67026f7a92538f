# Forty runs of a recorded trace, which is read once.
kreplay: suite
format: 1
workloads: [sort-words]
matrix:
  pager: [bsd, clock, two-handed, wsclock, fifo, random, lru, arc, sieve, s3fifo]
  frames: [256, 320, 384, 512]
  copies: 24
