// Damages EFL programs so that many still parse, and takes a program through every stage that a command would.
import fc from 'fast-check';
import { InputError } from '../../src/base/input-error.ts';
import { compile } from '../../src/efl/compile.ts';
import { translate } from '../../src/efl/fortran/translate.ts';
import { loadProgram } from '../../src/efl/process/load.ts';
import { startProgram } from '../../src/efl/process/start.ts';
import { Kernel } from '../../src/kernel/kernel.ts';
import { Namespace } from '../../src/kernel/proc/process.ts';
import { Machine } from '../../src/machine/machine.ts';
import { planRun } from '../../src/replay/plan.ts';
import { mutantsOf, oneOf, replaceMatch } from './mutants.ts';

const VALUES = `0 -1 2 0.0 1e38 1e400 1d308 2147483647 65536 100000000 "" "a" "((" true (1.,2.) * 2$1 (1,2,3) read(,k)
  (k=2) ++k sizeof(k) 1/0 0**0 2**(-1) sqrt(-1.) char(300) constructor`.split(/\s+/);
const ATTRIBUTES =
  'integer real long complex logical character(3) field(0:1) external common(q) array(2) struct{real(2)a}';
const OPERATORS = '+ - * / ** < == ~= & && | || = += **= &= ||= $ -> . , :';
const NAME = /\b(?!(?:if|else|do|for|while|end|procedure|read|write|integer|real|long|return)\b)[a-z]\w*/g;

const EDITS = [
  replaceMatch(NAME, (_one, other) => other),
  replaceMatch(NAME, oneOf(VALUES)),
  replaceMatch(/\b\d[\d.]*|"[^"\n]*"/g, oneOf(VALUES)),
  replaceMatch(/\b(integer|real|complex|logical|character\(\d+\))/g, oneOf(ATTRIBUTES.split(' '))),
  replaceMatch(/[-+*/<>=~&|]+/g, oneOf(OPERATORS.split(' '))),
  replaceMatch(/\w+\([^()]*\)/g, (_one, other) => other),
  replaceMatch(/\([^()]*\)/g, oneOf(['', '()', '(1)', '(1, 2)'])),
  replaceMatch(/.*\n/g, (one, other, choice) => ['', other, one + other][choice % 3]),
];

/** A third of these are damaged as any text is, and the rest by one or two edits of their tokens. */
export function damagedPrograms(text, count) {
  const choice = fc.noBias(fc.nat());
  const edits = fc.array(fc.tuple(fc.constantFrom(...EDITS), choice, choice), { minLength: 1, maxLength: 2 });
  const edited = fc
    .sample(edits, Math.ceil((2 * count) / 3))
    .map((all) => Buffer.from(all.reduce((now, [edit, first, second]) => edit(now, first, second), text)));
  return [...edited, ...mutantsOf(text, count - edited.length)];
}

/** Returns the message of an InputError. Any other error is a defect, and is thrown. */
function refusalOf(action) {
  try {
    return action();
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

function run(program, input, maxSteps) {
  const plan = planRun({});
  const kernel = new Kernel(new Machine(plan.profile), plan.kernel);
  const pieces = [Buffer.from(input)];
  const streams = { read: () => pieces.pop() ?? Buffer.alloc(0), write: () => undefined };
  const job = startProgram(kernel, loadProgram(program), {
    namespace: new Namespace(),
    command: 'p',
    maxSteps,
    streams,
  });
  kernel.run();
  return job.fault?.message;
}

/** Gives the messages of the stages that refused the program, of which a good one has none. */
export function throughEveryStage(bytes, input = '', maxSteps = 50_000) {
  const program = refusalOf(() => compile({ file: 'p.e', bytes }, () => ({ file: 'empty', bytes: Buffer.alloc(0) })));
  if (typeof program === 'string') return { isChecked: false, messages: [program] };
  const results = [refusalOf(() => translate(program)), refusalOf(() => run(program, input, maxSteps))];
  return { isChecked: true, messages: results.filter((result) => typeof result === 'string') };
}
