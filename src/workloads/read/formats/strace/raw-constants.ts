import type { ParsedCall } from './syntax.ts';

/** Arguments that strace always names, as -X raw and -X verbose print them. One of these comes early in any log. */
const NUMBERED = new Map([
  ['mmap', /^\w+, \d+, 0x[1-7]\b/],
  ['mmap2', /^\w+, \d+, 0x[1-7]\b/],
  ['clone', /\bflags=0x[\da-f]+(?:,|\|\d| \/\* CLONE_[A-Z])/],
  ['clone3', /^\{flags=0x[\da-f]+(?:,| \/\* CLONE_[A-Z])/],
  ['rt_sigaction', /^(?:[1-9]|[12]\d)\b/],
  ['rt_sigprocmask', /^(?:0|0x[12]|[12])(?:,| \/\* SIG_[A-Z])/],
]);

/** Whether a call has numbers for its constants. Flags are found by their names, so such a log would be misread. */
export function hasRawConstants({ name, text }: ParsedCall): boolean {
  return NUMBERED.get(name)?.test(text) ?? false;
}
