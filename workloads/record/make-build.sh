#!/usr/bin/env bash
# Records make-build.strace.gz: make -j4 on a C project of twelve files. Needs strace, gcc and make.
set -euo pipefail
source "$(dirname "$0")/strace.sh"
"$here/make-project.sh" .
record make-build make -s -j4
