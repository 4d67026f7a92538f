#!/usr/bin/env bash
# Records sort-words.lackey.gz: every reference that sort makes for 400 words. Needs valgrind and perl.
set -euo pipefail
out=$(realpath "${1:-sort-words.lackey.gz}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

perl -e 'srand 1; print join("", map { chr(97 + rand 26) } 1 .. 3 + rand 8), "\n" for 1 .. 400' >words
env -i PATH=/usr/bin:/bin valgrind -q --tool=lackey --basic-counts=no --trace-mem=yes --log-file=trace sort words >/dev/null
gzip -9n <trace >"$out"
