// Seeded EFL programs that always end, and that do nothing whose result Fortran leaves undefined.
import { Random } from '../../../src/machine/random.ts';

const DECLARATIONS = `
struct cell { integer n; real r(2); character(3) s }
define SHARED common(area) { integer g, h(0:7); real w }
`;

const PROCEDURES = `
integer procedure bump(n)
integer n
n = mod(n + 3, 50)
return(n)
end
integer procedure tick
SHARED
integer calls
g = mod(g + ++calls, 90); h(mod(calls, 8)) = g; w = calls/4.0
return(mod(calls, 17))
end
integer procedure loud(n)
integer n
write(, "loud", n:i(6))
if(n > 0) return(n)
end
logical procedure odd(n)
integer n
n = mod(n + 1, 40)
return(mod(n, 2) ~= 0)
end
`;

class Generator {
  labels = 0;
  /** The keywords of the constructs around the statement. */
  open = [];

  constructor(public random) {}

  below = (count) => this.random.below(count);
  pick = (...choices) => choices[this.below(choices.length)];
  /** Calls one of the functions, and at depth zero one of the first `leaves`. */
  choose = (depth, leaves, ...makers) => makers[this.below(depth > 0 ? makers.length : leaves)]();
  several = (most, make) => Array.from({ length: 1 + this.below(most) }, make);
  index = (depth, count) => `mod(abs(${this.integer(depth - 1)}), ${count})`;

  place(depth) {
    return this.choose(
      depth,
      1,
      () => this.pick('i', 'j', 'g', 'k'),
      () => `h(${this.index(depth, 8)})`,
      () => `c(1 + ${this.index(depth, 2)}).n`,
      () => `pool(1 + 2*${this.index(depth, 3)}) -> cell.n`,
    );
  }

  /** Its size stays far from overflow, since each product and each stored value is reduced. */
  integer(depth) {
    const inner = () => this.integer(depth - 1);
    return this.choose(
      depth,
      2,
      () => `${this.below(9)}`,
      () => this.place(depth),
      () => `(${inner()} ${this.pick('+', '-')} ${inner()})`,
      () => `mod(${inner()}, 99) * mod(${inner()}, 9)`,
      () => `(-(${inner()})/(1 + abs(${inner()})))`,
      () => `${this.pick('min', 'max', 'sign')}(${inner()}, ${inner()})`,
      () => `(${this.place(depth - 1)} ${this.pick('=', '+=', '-=')} mod(${inner()}, 20))`,
      () => `(${this.pick('++', '--')}${this.place(depth - 1)})`,
      () => this.pick('tick()', `bump(${this.place(depth - 1)})`, `bump(${inner()} + 1)`, `loud((${inner()}))`),
      () => `integer(mod(${this.real(depth - 1)}, 50.0))`,
    );
  }

  real(depth) {
    const inner = () => this.real(depth - 1);
    return this.choose(
      depth,
      1,
      () => this.pick('x', 'w', '0.1', '2.5', 'c(2).r(1)'),
      () => `(${inner()} ${this.pick('+', '-')} ${this.pick(inner(), this.integer(depth - 1))})`,
      () => `${this.pick('mod', 'min')}(abs(${inner()}), 7.0) ${this.pick('*', '/')} (1 + abs(${inner()}))`,
      () => `sqrt(abs(${inner()}))`,
      () => `real(${inner()}/3d0)`,
      () => `(${this.pick('x', 'w', 'c(2).r(1)')} = mod(${inner()}, 30.0))`,
    );
  }

  logical(depth) {
    const inner = () => this.logical(depth - 1);
    const relation = () => this.pick('<', '<=', '>', '>=', '==', '~=');
    return this.choose(
      depth,
      2,
      () => this.pick('p', `odd(${this.place(0)})`, 'c(1).s == "ab"'),
      () => `${this.integer(depth - 1)} ${relation()} ${this.integer(depth - 1)}`,
      () => `${this.real(depth - 1)} ${relation()} ${this.integer(depth - 1)}`,
      () => `(${inner()} ${this.pick('&&', '||', '&', '|')} ${inner()})`,
      () => `${inner()} ${this.pick('&&', '||')} ${inner()}`,
      () => `~(${inner()})`,
      () => `(p ${this.pick('=', '&&=', '||=', '|=')} ${inner()})`,
    );
  }

  item(depth) {
    const items = () => this.several(3, () => this.item(depth - 1)).join(', ');
    const loop = () => `do m${depth} = 1, ${this.pick('2', this.index(1, 4))}`;
    const format = () => this.pick('i(7)', '"i6,1x,i8"', `"'<',2(i7),:,'>'"`, '"i7,/"', '"2x,3i7"');
    return this.choose(
      depth,
      5,
      () => `${this.integer(2)}${this.pick('', `:${format()}`)}`,
      () => `${this.real(2)}${this.pick('', ':f(12,3)', ':e(14,4)', ':"2p,f14.2"')}`,
      () => this.pick(`(${this.logical(1)})`, '"text"', 'c(1)', `h:${format()}`, 'complex(x, i)'),
      () => this.pick(':x(2)', ':s(1)'),
      () => `${loop()} { ${this.several(2, () => this.integer(1)).join(', ')} }:${format()}`,
      () => `${loop()} { ${items()} }`,
    );
  }

  inside(keyword, depth) {
    this.open.push(keyword);
    const body = this.block(depth);
    this.open.pop();
    return body;
  }

  block = (depth) => `{\n${this.several(3, () => this.statement(depth - 1)).join('\n')}\n}`;

  /** Each depth has its own counter, which nothing else changes. A goto only goes forward. */
  statement(depth) {
    const n = `n${depth}`;
    const test = () => this.logical(2);
    const branch = () => {
      const loops = this.open.filter((keyword) => keyword !== 'select').length;
      if (loops === 0) return 'c(1).s = "ab"';
      return `if(${test()}) ${this.pick(`break ${1 + this.below(this.open.length)}`, `next ${1 + this.below(loops)}`)}`;
    };
    const enter = (label) => `if(${test()}) goto ${label}\nif(${test()}) {\n++i\n${label}: ${this.block(depth)}\n}`;
    return this.choose(
      depth,
      4,
      () => `${this.place(2)} = mod(${this.integer(3)}, 1000)`,
      () => `x = mod(${this.real(3)}, 100.0)`,
      () => `write(, ${this.several(3, () => this.item(2)).join(', ')})`,
      branch,
      () => `if(${test()}) ${this.block(depth)}${this.pick('', `\nelse if(${test()}) ${this.block(depth)}`)}`,
      () => `do ${n} = ${this.pick(`1, ${this.index(2, 4)}`, '3, 1, -2')}\n${this.inside('do', depth)}`,
      () => `do r${depth} = 0.5, 1.5, 0.75\n${this.inside('do', depth)}`,
      () => `for(${n} = 0, ${n} < 3 && (${test()}), ++${n})\n${this.inside('for', depth)}`,
      () => `${n} = 0\nrepeat ${this.inside('repeat', depth)} until(++${n} > 2 || ${test()})`,
      () =>
        `select(${this.index(2, 4)}) {\ncase 0, 2: ${this.inside('select', depth)}\ndefault: ${this.inside('select', depth)}\n}`,
      () => enter(`l${++this.labels}`),
    );
  }
}

export function randomProgram(seed) {
  const generator = new Generator(new Random(seed));
  const statements = Array.from({ length: 25 }, () => generator.statement(3));
  return `${DECLARATIONS}procedure
SHARED
integer i = 1, j = 2, k, pool(12), m0, m1, m2, n1, n2, n3, bump, tick, loud
real x = 1.25, r1, r2, r3
logical p, odd
cell c(2)
equivalence k, pool(3)
c(1).s = "xyz"
${statements.join('\n')}
write(, i, j, g, h, pool, x, w, p)
end${PROCEDURES}`;
}
