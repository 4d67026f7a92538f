#!/usr/bin/env bash
# Records thread-pool.strace.gz: the program in pool.c. Needs strace and gcc.
set -euo pipefail
source "$(dirname "$0")/strace.sh"
gcc -O1 -pthread -o pool "$here/pool.c"
record thread-pool ./pool
