import { alignUp, type Grid, max, min, type Range, type Wish } from './placement.ts';

/** How many alignments have their own summary in the nodes. Further ones search by plain size. */
const MAX_GRIDS = 16;

class Node {
  left: Node | undefined = undefined;
  right: Node | undefined = undefined;
  /** The lowest and highest address in this subtree. */
  low: bigint;
  high: bigint;
  /** For each grid, the longest aligned run in this subtree; worked out on demand. */
  room: bigint[] | undefined = undefined;

  constructor(
    readonly gap: Range,
    readonly priority: number,
  ) {
    this.low = gap.start;
    this.high = gap.end;
  }

  withChildren(left: Node | undefined, right: Node | undefined): Node {
    const { start, end } = this.gap;
    this.left = left;
    this.right = right;
    this.low = min(min(left?.low ?? start, start), right?.low ?? start);
    this.high = max(max(left?.high ?? end, end), right?.high ?? end);
    this.room = undefined;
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
 * Disjoint gaps in a treap, in any order. Each subtree knows its span and its longest aligned run,
 * so a search passes over everything that is out of range, too small or misaligned.
 */
export class GapTree {
  private root: Node | undefined = undefined;
  private readonly grids: Grid[] = [{ alignment: 1n, skew: 0n }];
  private random = 1;

  constructor(private readonly before: (a: Range, b: Range) => boolean) {}

  add(gap: Range): void {
    // Xorshift. The priorities shape the tree and never change an answer.
    this.random ^= this.random << 13;
    this.random ^= this.random >>> 17;
    this.random ^= this.random << 5;
    this.root = this.insert(this.root, new Node(gap, this.random));
  }

  /** `gap` is the very object that was added. */
  remove(gap: Range): void {
    this.root = this.delete(this.root, gap);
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

  /** Offers `stop` the gaps in order, leaving out most of those that cannot meet the wish, until it says yes. */
  search(wish: Wish, stop: (gap: Range) => boolean): boolean {
    const grid = this.gridIndex(wish);
    const visit = (node: Node | undefined): boolean => {
      if (!node || node.high < wish.within.start || node.low > wish.within.end) return false;
      return this.room(node, grid) >= wish.size && (visit(node.left) || stop(node.gap) || visit(node.right));
    };
    return visit(this.root);
  }

  private gridIndex({ alignment, skew }: Grid): number {
    const known = this.grids.findIndex((grid) => grid.alignment === alignment && grid.skew === skew);
    if (known >= 0) return known;
    return this.grids.length < MAX_GRIDS ? this.grids.push({ alignment, skew }) - 1 : 0;
  }

  private room(node: Node | undefined, grid: number): bigint {
    if (!node) return 0n;
    node.room ??= [];
    node.room[grid] ??= max(
      node.gap.end - alignUp(node.gap.start, this.grids[grid]) + 1n,
      max(this.room(node.left, grid), this.room(node.right, grid)),
    );
    return node.room[grid];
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
