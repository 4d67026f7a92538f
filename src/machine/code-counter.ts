// What an allocator's code calls to count its operations and branches. Nobody writes those calls: they are added to the
// code when it is compiled, by replay/plugins/instrument.ts. That code has no machine at hand, so all machines share one
// counter, and each takes it over for the length of a call.

/** Each branch has a counter for each way in which this many branches before it can have gone. */
const HISTORY_BITS = 8;

/**
 * The next state of a two-bit saturating counter, at `2 * state + outcome`. States 0 and 1 predict a false condition,
 * weakly and strongly, and 2 and 3 a true one.
 */
const NEXT_STATE = Uint8Array.of(1, 2, 1, 0, 0, 3, 2, 3);

/** The number of branches in all the code that has been loaded. */
let branchSites = 0;

/** A two-level predictor. Branches share no counters, so the way in which they are numbered changes nothing. */
export class BranchPredictor {
  history = 0;
  states = new Uint8Array(0);

  /** Makes room for the branches of code that was loaded after the last call. */
  grow(): void {
    const states = new Uint8Array(branchSites << HISTORY_BITS);
    states.set(this.states);
    this.states = states;
  }
}

class CodeCounter {
  operations = 0;
  branches = 0;
  mispredictions = 0;
  /** This is false outside the calls that are charged, whose branches must not train the predictor. */
  isCharging = false;
  private predictor = new BranchPredictor();
  private switchedOn: unknown = undefined;

  /** Sets aside numbers for the branches of one file, and returns the first. */
  reserveSites(count: number): number {
    branchSites += count;
    return branchSites - count;
  }

  /** Begins a call that is charged, on the machine that has this predictor. */
  start(predictor: BranchPredictor): void {
    if (this.predictor !== predictor) this.predictor = predictor;
    this.operations = 0;
    this.branches = 0;
    this.mispredictions = 0;
    this.isCharging = true;
  }

  /** Counts a branch on `condition`, and the operations that worked it out. Returns `condition`. */
  branch<Value>(site: number, operations: number, condition: Value): Value {
    if (this.isCharging) this.predict(site, operations, condition ? 1 : 0);
    return condition;
  }

  /** Notes the value of a `switch` for its cases, and returns it. */
  switchOn<Value>(value: Value): Value {
    this.switchedOn = value;
    return value;
  }

  /** Counts the comparison and the branch of a `case`. Returns `label`. */
  tryCase<Value>(site: number, operations: number, label: Value): Value {
    this.branch(site, operations + 1, label === this.switchedOn);
    return label;
  }

  private predict(site: number, operations: number, outcome: number): void {
    const { predictor } = this;
    const at = (site << HISTORY_BITS) | predictor.history;
    if (at >= predictor.states.length) predictor.grow();
    const state = predictor.states[at];
    predictor.states[at] = NEXT_STATE[2 * state + outcome];
    predictor.history = (2 * predictor.history + outcome) & ((1 << HISTORY_BITS) - 1);
    this.operations += operations;
    this.branches++;
    this.mispredictions += (state >> 1) ^ outcome;
  }
}

export const codeCounter = new CodeCounter();
