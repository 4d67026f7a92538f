#!/usr/bin/env bash
# Writes a C project of twelve files and a Makefile into the folder $1, for the recordings to build.
set -euo pipefail
mkdir -p "$1"
cd "$1"
for n in $(seq 1 11); do
  printf '#include <string.h>\nsize_t part%d(const char *s) { return strlen(s) * %d; }\n' "$n" "$n" >"part$n.c"
done
printf '#include <stdio.h>\nint main(void) { return puts("built") < 0; }\n' >main.c
printf 'demo: $(patsubst %%.c,%%.o,$(wildcard *.c))\n\t$(CC) -o $@ $^\n' >Makefile
