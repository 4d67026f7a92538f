#!/usr/bin/env bash
# Records redis-gzip.strace.gz: the commands in redis-gzip.bash, on one CPU. Needs strace, Redis and a built kreplay.
set -euo pipefail
source "$(dirname "$0")/strace.sh"
# Text of four letters is slow to pack, so gzip computes for tens of milliseconds between two reads.
awk 'BEGIN { while (n++ < 800000) printf "%s", substr("acgt", 1 + int(4 * rand()), 1) }' >genome
# The commands run in the root directory, so that no result depends on the name of the scratch folder.
env -i -C / PATH=/usr/bin:/bin OPENSSL_CONF=/dev/null taskset -c 0 "$(command -v node)" "$here/../../dist/cli/main.js" \
  record --with strace --out "$scratch/log" -- bash -c "$(<"$here/redis-gzip.bash")" bash "$PWD/genome" </dev/null
# The host's name and the bytes that were read from its files are left out.
sed -E -e "s|$scratch||g" -e 's/nodename="[^"]*"/nodename="host"/' \
  -e 's/( read\([0-9]+, | read resumed>)"([^"\\]|\\.)*"(\.\.\.)?/\1""\.../' ../log | gzip -9n >"$out/redis-gzip.strace.gz"
