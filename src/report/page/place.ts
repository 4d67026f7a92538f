/** Replaces a page's content, and leaves the reader where they were: the same parts open, scrolled and in focus. */
export function keepingPlace(root: HTMLElement, replace: () => void): void {
  const open = [...root.querySelectorAll('details[open]')].map(({ id }) => id);
  const scrolled = [...root.querySelectorAll('.table')]
    .filter(({ scrollLeft }) => scrollLeft > 0)
    .map(({ id, scrollLeft }) => ({ id, scrollLeft }));
  const focus = document.activeElement?.id ?? '';
  const top = document.getElementById(focus)?.getBoundingClientRect().top;
  replace();
  for (const id of open) document.getElementById(id)?.setAttribute('open', '');
  for (const { id, scrollLeft } of scrolled) document.getElementById(id)?.scrollTo({ left: scrollLeft });
  const control = document.getElementById(focus);
  control?.focus({ preventScroll: true });
  if (control && top !== undefined) scrollBy(0, control.getBoundingClientRect().top - top);
}
