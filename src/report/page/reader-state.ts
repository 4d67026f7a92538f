/**
 * Calls `replace`, and then restores the open details, the tables' scrolling, the focus and its place on the screen.
 */
export function preservingReaderState(root: HTMLElement, replace: () => void): void {
  const details = [...root.querySelectorAll('details')].map(({ id, open }) => ({ id, open }));
  const scrolled = [...root.querySelectorAll('.table')]
    .filter(({ scrollLeft }) => scrollLeft > 0)
    .map(({ id, scrollLeft }) => ({ id, scrollLeft }));
  const focus = document.activeElement?.id ?? '';
  const top = document.getElementById(focus)?.getBoundingClientRect().top;
  replace();
  for (const { id, open } of details) document.getElementById(id)?.toggleAttribute('open', open);
  for (const { id, scrollLeft } of scrolled) document.getElementById(id)?.scrollTo({ left: scrollLeft });
  const control = document.getElementById(focus);
  control?.focus({ preventScroll: true });
  if (control && top !== undefined) scrollBy(0, control.getBoundingClientRect().top - top);
}
