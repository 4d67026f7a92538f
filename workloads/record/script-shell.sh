#!/usr/bin/env bash
# Records script-shell.strace.gz: script runs an interactive bash, at which script-shell.py types.
# Needs strace, script, bash and python3.
set -euo pipefail
source "$(dirname "$0")/strace.sh"
python3 "$here/script-shell.py" env -i PATH=/usr/bin:/bin TERM=dumb SHELL=/bin/sh PS1='$ ' HISTFILE= \
  strace -f -ttt -T -s 128 -e 'abbrev=!ioctl' -o ../log script -q -c 'exec bash --norc -i' typescript
# bash asks for the host's name and reads the password file, neither of which belongs in the recording.
sed -e "s|$scratch||g" -e "s|\"$HOME/|\"/home/demo/|" -e 's|nodename="[^"]*"|nodename="demo"|' \
  -e 's|"root:x:[^"]*"|""|' ../log | gzip -9n >"$out/script-shell.strace.gz"
