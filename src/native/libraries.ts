// The real allocators that have a name. Any other is given by the path of its library.

export interface KnownLibrary {
  readonly name: string;
  /** The names that the dynamic loader may know it by, in order of preference. */
  readonly sonames: readonly string[];
  readonly debianPackage: string;
  /** Matches the environment variables that it reads. */
  readonly reads: RegExp;
  /** A setting, to show in messages. */
  readonly example: string;
}

export const KNOWN_LIBRARIES: readonly KnownLibrary[] = [
  {
    name: 'glibc',
    sonames: ['libc.so.6'],
    debianPackage: 'libc6',
    reads:
      /^(?:GLIBC_TUNABLES|MALLOC_(?:ARENA_(?:MAX|TEST)|(?:MMAP_MAX|MMAP_THRESHOLD|PERTURB|TOP_PAD|TRIM_THRESHOLD)_))$/,
    example: 'GLIBC_TUNABLES=glibc.malloc.tcache_count=0',
  },
  {
    name: 'jemalloc',
    sonames: ['libjemalloc.so.2'],
    debianPackage: 'libjemalloc2',
    reads: /^MALLOC_CONF$/,
    example: 'MALLOC_CONF=narenas:1,tcache:false',
  },
  {
    name: 'mimalloc',
    sonames: ['libmimalloc.so.2', 'libmimalloc.so.3'],
    debianPackage: 'libmimalloc2.0',
    reads: /^MIMALLOC_/i,
    example: 'MIMALLOC_PAGE_RESET=1',
  },
  {
    name: 'tcmalloc',
    sonames: ['libtcmalloc_minimal.so.4', 'libtcmalloc.so.4'],
    debianPackage: 'libtcmalloc-minimal4',
    reads: /^TCMALLOC_/,
    example: 'TCMALLOC_AGGRESSIVE_DECOMMIT=true',
  },
];
