// The lines of Fortran that a program holds after a percent sign.

/** The old form of a comment has `c` or `*` in the first column. `c = 1` is taken for an assignment. */
const OLD_COMMENT = /^(c(?!\s*=[^=])|\*)(?=\s|$)/i;

export const inFreeForm = (line: string): string => line.replace(OLD_COMMENT, '!');

export const isFortranComment = (line: string): boolean => /^\s*(!|$)/.test(inFreeForm(line));
