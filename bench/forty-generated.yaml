# Forty runs of a description. These make much garbage, which a lone worker collects on the other core.
kreplay: suite
format: 1
workloads: [fork-storm]
matrix:
  allocator: [bsd, slab, tlsf, buddy, kingsley]
  scheduler: all
  scale: 10
