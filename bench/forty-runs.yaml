kreplay: suite
format: 1
workloads: [fork-storm]
matrix:
  allocator: [bsd, slab, tlsf, buddy, kingsley]
  scheduler: all
  scale: 10
