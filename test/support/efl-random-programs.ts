// Seeded EFL programs whose output is defined by the language, so that any correct way to run one prints the same.
import { NUMERIC_TYPES } from './efl-random-expressions.ts';
import { EXACT_FORMATS, MAX_DEPTH, StatementGenerator, TYPES } from './efl-random-statements.ts';

/** The array `big` takes this many pages of 4 KiB, so that a program outgrows a few frames. */
export const BIG_PAGES = 24;

const declared = (type) => (type === 'character' ? 'character(6)' : type);
const nameOf = (prefix, type) => `${prefix}${TYPES.indexOf(type)}`;
const COUNTERS = `integer t, u, scratch(2), ${Array.from({ length: MAX_DEPTH + 1 }, (_, depth) => `k${depth}`).join(', ')}`;

const SHARED = [
  'struct cell { character(3) tag; integer id, pair(0:1); long real mass; logical flag; struct { real x, y } at }',
  'common(shared) {',
  'long real masses(3)',
  'integer grid(-1:1, 2), big(0:LAST)',
  'complex waves(2)',
  '}',
  'common(records) cell cells(3)',
];

class ProgramGenerator extends StatementGenerator {
  addPlace(type, place, isTarget) {
    this.places[type].push(place);
    if (isTarget) this.targets[type].push(place);
  }

  addShared() {
    const at = (lower, upper, depth) => this.subscript(lower, upper, depth);
    const cell = (member) => (depth) => `cells(${at(1, 3, depth)}).${member}`;
    const places = [
      ['integer', (depth) => `grid(${at(-1, 1, depth)}, ${at(1, 2, depth)})`],
      ['integer', (depth) => `big((${at(0, BIG_PAGES - 1, depth)}) * 1024)`],
      ['integer', cell('id')],
      ['integer', (depth) => cell(`pair(${at(0, 1, depth)})`)(depth)],
      ['real', cell('at.y')],
      ['long real', (depth) => `masses(${at(1, 3, depth)})`],
      ['long real', cell('mass')],
      ['complex', (depth) => `waves(${at(1, 2, depth)})`],
      ['logical', cell('flag')],
      ['character', cell('tag')],
    ];
    for (const [type, place] of places) this.addPlace(type, place, !this.isPure);
  }

  constant(type) {
    return NUMERIC_TYPES.includes(type) ? this.literal(type) : type === 'logical' ? 'true' : '"start"';
  }

  /** Gives the declarations. A function assigns its variables at each call, and other procedures keep theirs. */
  beginProcedure(formals, isPure) {
    const byType = () => Object.fromEntries(TYPES.map((type) => [type, []]));
    Object.assign(this, { isPure, places: byType(), targets: byType() });
    this.addShared();
    for (const [i, type] of formals.entries()) this.addPlace(type, () => `a${i}`, !isPure);
    for (const type of TYPES) this.addPlace(type, () => nameOf('v', type), true);
    const values = TYPES.map((type) => `${nameOf('v', type)} = ${this.constant(type)}`);
    return [
      ...SHARED,
      COUNTERS,
      ...formals.map((type, i) => `${declared(type)} a${i}`),
      ...this.functions.map(({ name, type }) => `${type} ${name}`),
      ...TYPES.map((type, i) => `${declared(type)} ${isPure ? nameOf('v', type) : values[i]}`),
      ...(isPure ? values : []),
    ];
  }

  pureFunction(name) {
    const scalarType = () => this.pick([...NUMERIC_TYPES, 'integer', 'logical']);
    const [type, formals] = [scalarType(), this.times(1, 3, scalarType)];
    const lines = [
      `${type} ${this.pick(['procedure', 'function'])} ${name}(${formals.map((_, i) => `a${i}`).join(', ')})`,
      ...this.beginProcedure(formals, true),
      ...this.statements(1),
      `if(${this.logical(1)}) return(${this.storable(type, 2)})`,
      `${name} = ${this.storable(type, 2)}`,
      'end',
    ];
    this.functions.push({ name, type, formals });
    return lines;
  }

  /** Its arguments are distinct variables of the caller's own, so that no place has two names. */
  subroutine(name) {
    const formals = TYPES.filter(() => this.between(0, 2) === 0);
    const head = `procedure ${name}(${formals.map((_, i) => `a${i}`).join(', ')})`;
    const lines = [head, ...this.beginProcedure(formals, false), ...this.statements(2), 'end'];
    this.calls.push(() => `${this.pick(['', 'call '])}${name}(${formals.map((type) => nameOf('v', type)).join(', ')})`);
    return lines;
  }

  main() {
    const declarations = this.beginProcedure([], false);
    this.addPlace('integer', (depth) => `list(${this.subscript(1, 6, depth)})`, true);
    this.addPlace('integer', (depth) => `alias(${this.subscript(0, 1, depth)})`, true);
    this.addPlace('integer', (depth) => `list(${this.subscript(1, 5, depth)}) -> span.high`, true);
    const everything = TYPES.map((type) => `${nameOf('v', type)}:${EXACT_FORMATS[type]}`);
    return [
      'procedure',
      ...declarations,
      'struct span { integer low, high }',
      `integer list(6) = (1, 3$${this.between(2, 9)}, -5, 6), alias(0:1), checksum`,
      'equivalence list(3), alias(0)',
      'external scramble',
      'do k0 = 0, LAST, STRIDE',
      'big(k0) = mod(k0, 997)',
      'read(, grid:i(4), :s(1), masses:f(8,2), waves:f(6,1))',
      'do k0 = 1, 3',
      'read(, cells(k0).tag, cells(k0).id:i(4), cells(k0).pair:i(4), cells(k0).mass:e(9,2), cells(k0).flag:l(2),',
      'cells(k0).at:f(5,1))',
      ...this.times(4, 6, () => this.statements(MAX_DEPTH)).flat(),
      ...this.calls.map((call) => call()),
      `write(, ${everything.join(', ')})`,
      `write(, list, grid, :s(1), masses:${EXACT_FORMATS['long real']}, waves, :s(1), cells)`,
      'write(, checksum(big, LAST + 1, scramble))',
      'end',
    ];
  }

  input() {
    const fields = (count, width, scale = 1) =>
      this.times(count, count, () => `${this.between(-99, 999) / scale}`.padStart(width)).join('');
    const cell = () =>
      `${this.pick(['ab ', 'xyz'])}${fields(3, 4)}${fields(1, 6, 10)}e-1 ${this.pick([...'tTfF'])}${fields(2, 5)}`;
    return [fields(6, 4), fields(3, 8, 4) + fields(4, 6), cell(), cell(), cell(), ''].join('\n');
  }
}

const CHECKSUM = `integer procedure checksum(values, n, step)
integer n, values(0:n-1), i, sum, step
external step
sum = 0
do i = 0, n - 1, STRIDE
sum = step(sum, values(i))
return(sum)
end
integer procedure scramble(sum, term)
integer sum, term
return(mod(sum * 31 + term, 1_000_003))
end`;

/** Gives the source of a program and its standard input. */
export function randomProgram(seed) {
  const generator = new ProgramGenerator(seed);
  const lines = [
    `define LAST ${BIG_PAGES * 1024 - 1}`,
    'define STRIDE 256',
    ...generator.times(1, 3, (i) => generator.pureFunction(`f${i}`)).flat(),
    ...generator.times(1, 2, (i) => generator.subroutine(`s${i}`)).flat(),
    ...generator.main(),
    CHECKSUM,
  ];
  return { source: `${lines.join('\n')}\n`, input: generator.input() };
}
