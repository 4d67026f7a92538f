#!/usr/bin/env bash
# Records job-control.strace.gz: bash with job control on, running jobs.bash. Needs strace and bash.
set -euo pipefail
source "$(dirname "$0")/strace.sh"
cp "$here/jobs.bash" .
record job-control bash jobs.bash
