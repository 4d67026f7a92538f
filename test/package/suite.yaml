# For .ci/package, which puts the package's example allocator beside it.
kreplay: suite
format: 1
workloads: [kernel-build, perl-words]
matrix:
  allocator: [bsd, ./allocator.ts]
