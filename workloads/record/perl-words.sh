#!/usr/bin/env bash
# Records perl-words.mtrace.gz: the heap of words.pl. Needs gcc, perl, and glibc 2.34 or later.
set -euo pipefail
out=$(realpath "${1:-perl-words.mtrace.gz}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp "$(dirname "$0")/words.pl" "$scratch"
cd "$scratch"

# Perl does not call mtrace(), so a preloaded library calls it first.
printf '#include <mcheck.h>\n__attribute__((constructor)) static void start(void) { mtrace(); }\n' >start.c
gcc -shared -fPIC -o start.so start.c
env -i PATH=/usr/bin:/bin PERL_HASH_SEED=1 MALLOC_TRACE=trace LD_PRELOAD='libc_malloc_debug.so.0 ./start.so' perl words.pl
sed -E 's|^@ /[^ :]*/|@ |' trace | gzip -9n >"$out" # callers keep their file's name, without its folder
