// The files that the front end reads. It does no input of its own.

export interface EflSource {
  /** Messages name the file by this. */
  readonly file: string;
  readonly bytes: Uint8Array;
}

/** Reads the file that `from` includes as `name`. If it cannot, it throws an InputError, which is given the line's place. */
export type ReadInclude = (name: string, from: string) => EflSource;
