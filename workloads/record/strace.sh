# Sourced by the scripts that record with strace. Moves to an empty folder, and defines `record NAME COMMAND...`.
here=$(realpath "$(dirname "$0")")
out=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/demo"
cd "$scratch/demo"

record() {
  local name=$1
  shift
  env -i PATH=/usr/bin:/bin TMPDIR=. strace -f -ttt -T -s 8 -o ../log "$@" </dev/null >/dev/null 2>&1
  sed "s|$scratch||g" ../log | gzip -9n >"$out/$name.strace.gz"
}
