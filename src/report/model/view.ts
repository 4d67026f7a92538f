/** What the reader has chosen. It lives in the page's address, so a link keeps it. A choice that fits nothing is ignored. */
export class View {
  private readonly choices: URLSearchParams;

  constructor(text = '') {
    this.choices = new URLSearchParams(text);
  }

  get(key: string): string | undefined {
    return this.choices.get(key) ?? undefined;
  }

  has(key: string, value: string): boolean {
    return this.choices.getAll(key).includes(value);
  }

  /** An empty value takes the choice back. */
  with(key: string, value: string): View {
    const view = new View(this.toString());
    if (value) view.choices.set(key, value);
    else view.choices.delete(key);
    return view;
  }

  /** For a key with any number of values. */
  toggled(key: string, value: string): View {
    const view = new View(this.toString());
    if (this.has(key, value)) view.choices.delete(key, value);
    else view.choices.append(key, value);
    return view;
  }

  toString(): string {
    return this.choices.toString();
  }
}
