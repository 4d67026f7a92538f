/** The reader's choices on the page. They are kept in the URL's fragment, so a link reproduces the view. */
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

  /** Returns a copy with the choice set. An empty value clears it. */
  with(key: string, value: string): View {
    const view = new View(this.toString());
    if (value) view.choices.set(key, value);
    else view.choices.delete(key);
    return view;
  }

  /** Returns a copy with the value added or removed, for a key that may have several values. */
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
