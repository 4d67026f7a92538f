// A table of names whose entries last until the end of the block that made them.

export class BlockScopedMap<Value> {
  private readonly entries = new Map<string, Value | undefined>();
  /** For each open block, what its own names stood for before it. */
  private readonly hidden: Map<string, Value | undefined>[] = [new Map()];

  get(name: string): Value | undefined {
    return this.entries.get(name);
  }

  isLocal(name: string): boolean {
    return this.hidden[this.hidden.length - 1].has(name);
  }

  /** With no value, this hides the entry of an outer block. */
  set(name: string, value: Value | undefined): void {
    if (!this.isLocal(name)) this.hidden[this.hidden.length - 1].set(name, this.get(name));
    this.entries.set(name, value);
  }

  enterBlock(): void {
    this.hidden.push(new Map());
  }

  leaveBlock(): void {
    for (const [name, value] of this.hidden.pop() ?? []) this.entries.set(name, value);
  }
}
