// What an expression may read and change. Fortran evaluates operands in any order, so the translation fixes the order
// with temporaries, but only where these effects show that it matters.

import type { IoItem, Location, ProcedureReference } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import type { Procedure, Statement } from '../tree/program.ts';
import type { Area, Storage } from '../tree/variables.ts';
import { cached } from './names.ts';
import type { AnyCall, Node } from './walk.ts';
import { allItems, allStatements, expressionsOf, limitsOf, nodesIn, operandsOf, variableOf } from './walk.ts';

/** A procedure stands for the local variables that it keeps between calls. */
type Resource = Area | Storage | Procedure | 'files';

export class Effects {
  readonly reads = new Set<Resource>();
  readonly writes = new Set<Resource>();

  add(other: Effects): this {
    for (const resource of other.reads) this.reads.add(resource);
    for (const resource of other.writes) this.writes.add(resource);
    return this;
  }

  conflictsWith(other: Effects): boolean {
    for (const resource of this.writes) if (other.reads.has(resource) || other.writes.has(resource)) return true;
    for (const resource of other.writes) if (this.reads.has(resource)) return true;
    return false;
  }

  uses(location: Location): boolean {
    return this.reads.has(resourceOf(location));
  }

  changes(location: Location): boolean {
    return this.writes.has(resourceOf(location));
  }
}

function resourceOf(location: Location): Resource {
  const { storage } = variableOf(location);
  return storage.kind === 'static' ? storage.area : storage;
}

export class EffectAnalysis {
  private readonly known = new Map<Node, Effects>();
  /** What a caller can see of each procedure, apart from its arguments. */
  private readonly outward = new Map<Procedure, Effects>();
  private readonly changedFormals = new Set<Resource>();
  private readonly passedAsArguments = new Set<Procedure | undefined>();
  private readonly anything = new Effects();

  constructor(
    private readonly procedures: ReadonlyMap<string, Procedure>,
    sharedAreas: ReadonlySet<Area>,
  ) {
    for (const resource of ['files' as const, ...sharedAreas, ...procedures.values()])
      this.anything.writes.add(resource);
    for (const procedure of procedures.values()) {
      this.outward.set(procedure, new Effects());
      for (const node of nodesIn(procedure.body))
        if (node.kind === 'procedure') this.passedAsArguments.add(procedures.get(node.name));
    }
    // Callers usually come before the procedures that they call, so the reverse order takes fewer rounds.
    const summaries = [...this.outward].reverse();
    for (let hasGrown = true; hasGrown; this.known.clear())
      hasGrown = summaries.filter(([procedure, outward]) => this.summarize(procedure, outward)).length > 0;
  }

  /** Returns whether the summary grew. */
  private summarize(procedure: Procedure, outward: Effects): boolean {
    const size = () => outward.reads.size + outward.writes.size + this.changedFormals.size;
    const before = size();
    const { reads, writes } = this.ofBody(procedure.body);
    for (const resource of reads) if (this.anything.writes.has(resource)) outward.reads.add(resource);
    for (const resource of writes) {
      if (this.anything.writes.has(resource)) outward.writes.add(resource);
      else if (typeof resource === 'object' && 'index' in resource) this.changedFormals.add(resource);
      else outward.writes.add(procedure);
    }
    return size() > before;
  }

  /** A procedure that the file does not define is undefined here. */
  calleesOf(callee: ProcedureReference): (Procedure | undefined)[] {
    if (callee.kind === 'procedure') return [this.procedures.get(callee.name)];
    return this.passedAsArguments.size > 0 ? [...this.passedAsArguments] : [undefined];
  }

  /** Whether a procedure of this file may store into that argument of the call. */
  storesInto(call: AnyCall, index: number): boolean {
    return this.calleesOf(call.callee).some((callee) => {
      const formal = callee?.formals[index];
      return formal?.kind === 'variable' && this.changedFormals.has(formal.storage);
    });
  }

  of(node: Node): Effects {
    return cached(this.known, node, () => {
      const effects = this.ofAll(operandsOf(node));
      if (isLocation(node)) effects.reads.add(resourceOf(node));
      else if (node.kind === 'assign') effects.writes.add(resourceOf(node.target));
      else if (node.kind === 'call') this.addCall(node, effects);
      else if (node.kind === 'io')
        effects.add(this.ofItems(node.items, node.operation.startsWith('read'))).writes.add('files');
      return effects;
    });
  }

  private addCall(call: AnyCall, effects: Effects): void {
    const callees = this.calleesOf(call.callee);
    for (const callee of callees) effects.add((callee && this.outward.get(callee)) ?? this.anything);
    for (const [index, argument] of call.args.entries())
      if (isLocation(argument) && (callees.includes(undefined) || this.storesInto(call, index)))
        effects.writes.add(resourceOf(argument));
  }

  ofAll(nodes: readonly Node[]): Effects {
    return nodes.reduce((sum, node) => sum.add(this.of(node)), new Effects());
  }

  ofItems(items: readonly IoItem[], isInput: boolean): Effects {
    const effects = new Effects();
    for (const item of allItems(items)) {
      if (item.kind === 'loop')
        effects.add(this.ofAll(limitsOf(item.range))).writes.add(resourceOf(item.range.variable));
      if (item.kind !== 'datum') continue;
      effects.add(this.of(item.value));
      if (isInput && isLocation(item.value)) effects.writes.add(resourceOf(item.value));
    }
    return effects;
  }

  ofBody(body: readonly Statement[]): Effects {
    const effects = new Effects();
    for (const statement of allStatements(body)) {
      effects.add(this.ofAll(expressionsOf(statement)));
      if (statement.kind === 'do') effects.writes.add(resourceOf(statement.range.variable));
      if (statement.kind === 'stop' || statement.kind === 'escape') effects.writes.add('files');
    }
    return effects;
  }
}
