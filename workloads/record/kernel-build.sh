#!/usr/bin/env bash
# Records kernel-build.perf.txt.gz: the kernel's allocations while a small C project is built, archived,
# searched and removed. Needs perf, gcc, make, and the right to use tracepoints.
set -euo pipefail
out=$(realpath "${1:-kernel-build.perf.txt.gz}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$(dirname "$0")/make-project.sh" "$scratch/project"
cd "$scratch"

env -i PATH=/usr/bin:/bin perf record -q -m 4096 -o perf.data \
  -e kmem:kmalloc -e kmem:kfree -e kmem:kmem_cache_alloc -e kmem:kmem_cache_free -- \
  sh -c 'make -s -j2 -C project && tar czf project.tgz project && grep -rc return project >counts && rm -r project'
perf script -i perf.data --show-lost-events | gzip -9n >"$out"
perf kmem -i perf.data --slab stat | grep -E 'Total bytes requested|Cross CPU allocations'
