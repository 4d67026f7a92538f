/** The reader's choices on the page. They are kept in the URL's fragment, so a link reproduces the view. */
export class View extends URLSearchParams {
  /** Returns a copy with the choice set. An empty value clears it. */
  with(key: string, value: string): View {
    const view = new View(this);
    if (value) view.set(key, value);
    else view.delete(key);
    return view;
  }

  /** Returns a copy with the value added or removed, for a key that may have several values. */
  toggled(key: string, value: string): View {
    const view = new View(this);
    if (this.includes(key, value)) view.delete(key, value);
    else view.append(key, value);
    return view;
  }

  includes(key: string, value: string): boolean {
    return this.getAll(key).includes(value);
  }
}
