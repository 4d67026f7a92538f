// The references of EFL programs that the host makes in a second of its CPU time, through the whole kernel, with every
// page resident. The first run of a program also pays for V8's compilation, and for the profile of its locality.
//
//   node bench/efl.mjs [NAME...]
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readWorkload, replay } from '../dist/index.js';

const TARGET_MILLIONS = 20;

const longBody = Array.from({ length: 1000 }, (_, index) => `a(mod(i + ${index}, 500) + 1) += k; k = k + i`);

const PROGRAMS = {
  product: `procedure
    long real a(150,150), b(150,150), c(150,150); integer i, j
    do i = 1, 150
      do j = 1, 150 { a(i,j) = i + j; b(i,j) = i - j }
    product(a, b, c, 150)
    end
    procedure product(a, b, c, n)
    integer i, j, k, n; long real a(n,n), b(n,n), c(n,n)
    do i = 1, n
      do j = 1, n
        do k = 1, n
          c(i,j) += a(i,k) * b(k,j)
    end`,
  sieve: `procedure
    logical struck(2000000); integer i, j
    do i = 2, 1000000
      if (~struck(i)) for (j = 2 * i, j <= 2000000, j += i) struck(j) = true
    end`,
  sort: `procedure
    integer a(80000), gap, i, j, t
    do i = 1, 80000 { t = 69069 * t + 1; a(i) = t }
    for (gap = 29524, gap > 0, gap /= 3)
      do i = gap + 1, 80000 {
        t = a(i)
        for (j = i, j > gap && a(j - gap) > t, j -= gap) a(j) = a(j - gap)
        a(j) = t
      }
    end`,
  list: `procedure
    struct { integer link; real x } node(100000); integer i, p; real sum
    do i = 1, 100000 { node(i).link = mod(7919 * i, 100000) + 1; node(i).x = i }
    p = 1
    do i = 1, 4000000 { sum += node(p).x; p = node(p).link }
    end`,
  calls: `procedure
    external bell; real bell, area, sum; integer i
    do i = 1, 4000
      sum += area(bell, 1000)
    end
    real procedure area(f, n)
    external f; real f; integer k, n
    area = 0
    do k = 1, n
      area += f(real(k) / n) / n
    end
    real procedure bell(x)
    real x
    return(1 / (1 + x * x))
    end`,
  complex: `procedure
    complex c, z; integer i, j, k, inside
    do i = 1, 400
      do j = 1, 400 {
        c = complex(i / 160. - 2, j / 200. - 1); z = 0
        for (k = 0, k < 100 && abs(z) < 2, ++k) z = z * z + c
        if (k == 100) ++inside
      }
    end`,
  functions: `procedure
    long real x, sum; integer i
    do i = 1, 4000000 { x = i * 1d-6; sum += sin(x) * exp(-x) + sqrt(x) }
    end`,
  strings: `procedure
    character(12) word(1000), t; integer i, j, same
    word(1) = "granite"
    do j = 1, 2500
      do i = 2, 1000 {
        t = word(i); word(i) = word(i - 1); word(i - 1) = t
        if (t == "granite") ++same
      }
    end`,
  long: `procedure
    integer a(500), i, k
    do i = 1, 6000 {
      ${longBody.join('\n')}
    }
    end`,
};

const folder = mkdtempSync(join(tmpdir(), 'kreplay-efl-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

function measure(workload) {
  const start = process.cpuUsage();
  const { error, metrics } = replay(workload, { frames: 65_536 });
  if (error) throw new Error(error.message);
  const { user, system } = process.cpuUsage(start);
  return { millions: metrics['vm.references'] / 1e6, rate: metrics['vm.references'] / (user + system) };
}

let worst = Number.POSITIVE_INFINITY;
console.log('millions of    references   a second, at first   a second, run again');
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PROGRAMS)) {
  const path = join(folder, `${name}.e`);
  writeFileSync(path, `${PROGRAMS[name]}\n`);
  const workload = await readWorkload(path);
  const [first, again] = [measure(workload), measure(workload)];
  worst = Math.min(worst, first.rate, again.rate);
  const cells = [
    first.millions.toFixed(0).padStart(10),
    ...[first, again].map(({ rate }) => rate.toFixed(1).padStart(21)),
  ];
  console.log(name.padEnd(15) + cells.join(''));
}
console.log(`worst ${worst.toFixed(1)} million a second, measured on the host; the target is ${TARGET_MILLIONS}`);
if (worst < TARGET_MILLIONS) process.exitCode = 1;
