#!/usr/bin/env bash
# Records parallel-build.perf.txt.gz: the schedule of make -j16, which compiles sixteen C files of different sizes and
# links them. Needs a built kreplay, perf, gcc, make, perl, the right to use tracepoints, and a quiet host.
set -euo pipefail
out=$(realpath "${1:-parallel-build.perf.txt.gz}")
kreplay=("$(command -v node)" "$(realpath "$(dirname "$0")/../../dist/cli/main.js")")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

for part in $(seq -w 1 15); do
  for n in $(seq $((10#$part * 4))); do
    echo "long hash${part}_$n(const char *s) { long h = 0; while (*s) h = h * $((2 * n + 1)) + *s++; return h; }"
  done >"part$part.c"
done
printf '#include <stdio.h>\nint main(void) { return puts("built") < 0; }\n' >main.c
printf 'CFLAGS = -O2\ndemo: $(patsubst %%.c,%%.o,$(wildcard *.c))\n\t$(CC) -o $@ $^\n' >Makefile
# A first build brings the compiler into the page cache.
make -s -j16 && rm demo ./*.o

env -i PATH=/usr/bin:/bin TMPDIR="$scratch" "${kreplay[@]}" record --with perf --events scheduling --out log -- make -s -j16
# The host's own tasks appear where they preempt the build or are woken, and are all given the name "other".
perl -0777 -pe '
  my %traced = map { $_ => 1 } 0, /^.{16} +(\d+) \[/mg;
  s/\b((?:next_)?comm=)[^=\n]*( (?:next_)?pid=(\d+))/$traced{$3} ? $& : "$1other$2"/ge;
' log | gzip -9n >"$out"
