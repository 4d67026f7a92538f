/** One input file of a workload. Line numbers run on from one file into the next, so one number identifies any line. */
export interface SourceFile {
  readonly name: string;
  readonly linesBefore: number;
}

/** Turns a workload's line number into a file and a line of that file. */
export function locate(files: readonly SourceFile[], line: number): { file: string; line: number } {
  const { name, linesBefore } = files.findLast((file) => file.linesBefore < line) ?? files[0];
  return { file: name, line: line - linesBefore };
}

/** Turns a workload's line number into `file:line`, for a message. */
export function formatLocation(files: readonly SourceFile[], line: number): string {
  return Object.values(locate(files, line)).join(':');
}
