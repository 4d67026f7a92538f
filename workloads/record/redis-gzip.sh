#!/usr/bin/env bash
# Records redis-gzip.strace.gz: the commands in redis-gzip.bash, on one CPU. Needs strace, Redis and a built kreplay.
set -euo pipefail
source "$(dirname "$0")/strace.sh"
seq 1000000 >numbers
# The commands run in the root directory and read the file as standard input, so that the log names no folder of the host.
env -i -C / PATH=/usr/bin:/bin taskset -c 0 "$(command -v node)" "$here/../../dist/cli/main.js" \
  record --with strace --out "$scratch/log" -- bash -c "$(<"$here/redis-gzip.bash")" <numbers
sed -E 's/nodename="[^"]*"/nodename="host"/' ../log | gzip -9n >"$out/redis-gzip.strace.gz"
