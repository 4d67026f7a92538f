// The arguments of a call in a log of qemu, which escapes nothing in a string.

export interface ArgumentList {
  readonly args: string[];
  /** The index after the closing bracket, or else of the place where the list breaks off. */
  readonly end: number;
  readonly isWhole: boolean;
}

const STRING_END = /"(?=[,)}])/g;
/** Another writer's call or signal begins at this space. */
const INTRUSION = / (?:\w{1,40}\(|Unknown syscall|SIG\w+ \{)/y;

/** Reads from `start`, which is just after the opening bracket. */
export function scanArguments(text: string, start: number): ArgumentList {
  const args: string[] = [];
  let [from, depth] = [start, 0];
  for (let at = start; at < text.length; at++) {
    const sign = text[at];
    if (sign === '"') {
      STRING_END.lastIndex = at + 1;
      at = STRING_END.exec(text)?.index ?? text.length;
    } else if (sign === ' ') {
      INTRUSION.lastIndex = at;
      const isOwn = depth > 0 ? !INTRUSION.test(text) : text[at - 1] === ',' && !/[ =]/.test(text[at + 1] ?? '');
      if (!isOwn) return { args, end: at, isWhole: false };
    } else if (sign === '(' && depth === 0 && /^[a-z_]\w{0,39}$/.test(text.slice(from, at))) {
      return { args, end: from, isWhole: false };
    } else if (sign === '(' || sign === '[' || sign === '{') depth++;
    else if (depth > 0 && (sign === ')' || sign === ']' || sign === '}')) depth--;
    else if (depth === 0 && (sign === ',' || sign === ')')) {
      // Some of qemu's printers put one comma too many.
      const argument = text.slice(from, at).trim();
      if (argument) args.push(argument);
      if (sign === ')') return { args, end: at + 1, isWhole: true };
      from = at + 1;
    }
  }
  return { args, end: text.length, isWhole: false };
}
