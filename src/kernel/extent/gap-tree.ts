import { Random } from '../../machine/random.ts';
import { type Alignment, alignUp, type Constraints, max, min, type Range } from './placement.ts';

/** Nodes cache their longest run for this many alignments. A search with any further one prunes by size alone. */
const MAX_ALIGNMENTS = 16;

class Node {
  left: Node | undefined = undefined;
  right: Node | undefined = undefined;
  /** The lowest and highest address in this subtree. */
  low = this.gap.start;
  high = this.gap.end;
  /** The number of gaps in this subtree. */
  count = 1;
  /** For each of the tree's alignments, the longest aligned run in this subtree. It is computed on demand. */
  longestRun: bigint[] | undefined = undefined;

  constructor(
    readonly gap: Range,
    readonly priority: number,
  ) {}

  withChildren(left: Node | undefined, right: Node | undefined): Node {
    const { start, end } = this.gap;
    this.left = left;
    this.right = right;
    this.low = min(min(left?.low ?? start, start), right?.low ?? start);
    this.high = max(max(left?.high ?? end, end), right?.high ?? end);
    this.count = 1 + (left?.count ?? 0) + (right?.count ?? 0);
    this.longestRun = undefined;
    return this;
  }
}

function join(left: Node | undefined, right: Node | undefined): Node | undefined {
  if (!left || !right) return left ?? right;
  return left.priority > right.priority
    ? left.withChildren(left.left, join(left.right, right))
    : right.withChildren(join(left, right.left), right.right);
}

/**
 * A treap of disjoint gaps, in the order that `before` defines. Each subtree knows its span and its longest aligned
 * run, so a search skips every subtree that is out of range, too small or misaligned.
 */
export class GapTree {
  private root: Node | undefined = undefined;
  private readonly alignments: Alignment[] = [{ alignment: 1n, skew: 0n }];
  /** The priorities shape the tree and never change an answer. */
  private readonly priorities = new Random(1);

  constructor(private readonly before: (a: Range, b: Range) => boolean) {}

  /** The size of the largest gap. */
  get longest(): bigint {
    return this.longestRun(this.root, 0);
  }

  add(gap: Range): void {
    this.root = this.insert(this.root, new Node(gap, this.priorities.below(2 ** 30)));
  }

  /** `gap` must be the same object that was added. */
  remove(gap: Range): void {
    this.root = this.delete(this.root, gap);
  }

  /** The number of gaps that begin at or below `address`, in a tree that is in the order of addresses. */
  countUpTo(address: bigint): number {
    let count = 0;
    for (let node = this.root; node; node = node.gap.start <= address ? node.right : node.left)
      if (node.gap.start <= address) count += 1 + (node.left?.count ?? 0);
    return count;
  }

  /** The gaps that share an address with `range`, in order. */
  overlapping(range: Range): Range[] {
    const found: Range[] = [];
    const visit = (node: Node | undefined): void => {
      if (!node || node.high < range.start || node.low > range.end) return;
      visit(node.left);
      if (node.gap.end >= range.start && node.gap.start <= range.end) found.push(node.gap);
      visit(node.right);
    };
    visit(this.root);
    return found;
  }

  /**
   * Calls `stop` with the gaps in order, until it returns true, and returns whether it did. Most gaps that cannot meet
   * the constraints are skipped.
   */
  search(constraints: Constraints, stop: (gap: Range) => boolean): boolean {
    const index = this.alignmentIndex(constraints);
    const visit = (node: Node | undefined): boolean => {
      if (!node || node.high < constraints.within.start || node.low > constraints.within.end) return false;
      return (
        this.longestRun(node, index) >= constraints.size && (visit(node.left) || stop(node.gap) || visit(node.right))
      );
    };
    return visit(this.root);
  }

  private alignmentIndex({ alignment, skew }: Alignment): number {
    const known = this.alignments.findIndex((other) => other.alignment === alignment && other.skew === skew);
    if (known >= 0) return known;
    return this.alignments.length < MAX_ALIGNMENTS ? this.alignments.push({ alignment, skew }) - 1 : 0;
  }

  private longestRun(node: Node | undefined, index: number): bigint {
    if (!node) return 0n;
    node.longestRun ??= [];
    node.longestRun[index] ??= max(
      node.gap.end - alignUp(node.gap.start, this.alignments[index]) + 1n,
      max(this.longestRun(node.left, index), this.longestRun(node.right, index)),
    );
    return node.longestRun[index];
  }

  private insert(node: Node | undefined, added: Node): Node {
    if (!node) return added;
    if (this.before(added.gap, node.gap)) {
      const left = this.insert(node.left, added);
      if (left.priority <= node.priority) return node.withChildren(left, node.right);
      return left.withChildren(left.left, node.withChildren(left.right, node.right));
    }
    const right = this.insert(node.right, added);
    if (right.priority <= node.priority) return node.withChildren(node.left, right);
    return right.withChildren(node.withChildren(node.left, right.left), right.right);
  }

  private delete(node: Node | undefined, gap: Range): Node | undefined {
    if (!node) return undefined;
    if (node.gap === gap) return join(node.left, node.right);
    return this.before(gap, node.gap)
      ? node.withChildren(this.delete(node.left, gap), node.right)
      : node.withChildren(node.left, this.delete(node.right, gap));
  }
}
