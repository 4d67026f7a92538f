// Compares `kreplay bench --native` with the real program under each library. It needs perl and the four allocators.
//
// The program runs with and without its work, and both sides take the difference. That leaves out perl's own data.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median } from 'simple-statistics';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const ROUNDS = 21;
const KEYS = 40_000;

/** It is largest at its end, where it prints its anonymous memory in KiB and its CPU time in nanoseconds. */
const PROGRAM = String.raw`
  my ($keys, %table) = @ARGV;
  for my $round (1..3) {
    $_ % 3 and delete $table{($round - 1) . "-$_"} for 1..$keys;
    $table{"$round-$_"} = ["x" x ($_ * 7 % 300), $_] for 1..$keys;
  }
  select undef, undef, undef, 0.001; # A sleep brings the kernel's count of CPU time up to date.
  local ($/, @ARGV) = (undef, "/proc/self/smaps_rollup", "/proc/self/schedstat");
  syswrite STDOUT, join " ", <> =~ /^Anonymous: +(\d+)/m, <> =~ /^(\d+)/;`;

const env = { PATH: process.env.PATH, PERL_HASH_SEED: '1' };
const run = (program, args, more) =>
  execFileSync(program, args, { env: { ...env, ...more }, encoding: 'utf8', stdio: 'pipe' });
const perlArgs = (keys) => ['-e', PROGRAM, String(keys)];

function replayed(folder, keys) {
  const trace = join(folder, `${keys}.mtrace`);
  run(process.execPath, [MAIN, 'record', '--with', 'mtrace', '--out', trace, '--', 'perl', ...perlArgs(keys)]);
  return JSON.parse(run(process.execPath, [MAIN, 'bench', trace, '--native', 'all', '--json'])).timings;
}

const folder = mkdtempSync(join(tmpdir(), 'kreplay-native-'));
try {
  const [idle, busy] = [0, KEYS].map((keys) => replayed(folder, keys));
  const real = (library, keys) => run('perl', perlArgs(keys), { LD_PRELOAD: library }).split(' ').map(Number);
  const rounds = Array.from({ length: ROUNDS }, () =>
    busy.map(({ library }) => {
      const [[idleKib, idleNs], [kib, ns]] = [0, KEYS].map((keys) => real(library, keys));
      return { kib: kib - idleKib, ms: (ns - idleNs) / 1e6 };
    }),
  );
  const replayMs = (index) => (busy[index].nsPerCall.median * busy[index].calls) / 1e6;
  const rows = busy.map(({ native, peakResidentBytes }, index) => ({
    native,
    'real KiB': median(rounds.map((round) => round[index].kib)),
    'replayed KiB': (peakResidentBytes - idle[index].peakResidentBytes) / 1024,
    'real ms': Math.round(median(rounds.map((round) => round[index].ms))),
    'real ms against glibc': Math.round(median(rounds.map((round) => round[index].ms - round[0].ms))),
    'replayed ms against glibc': Math.round(replayMs(index) - replayMs(0)),
  }));
  console.table(rows);
} finally {
  rmSync(folder, { recursive: true });
}
