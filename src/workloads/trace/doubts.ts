/**
 * Circumstances in which a log does not settle a call's result. The importer notes them on a step without knowing
 * what the kernel will compute. If the results then differ, replay/conformance decides whether one explains that.
 */
export const DOUBT = {
  /** The path leads to a name that the workload did not make. */
  OLD_NAME: 1,
  /** The same holds for the second path of a link or a rename. */
  OLD_DESTINATION: 2,
  /** The file is from before the log, and the workload has not changed its contents. */
  OLD_SIZE: 4,
  /** The workload's own calls have not decided the file's mode. */
  OLD_MODE: 8,
  /** The result depends on privileges that the log does not show. */
  PRIVILEGE: 16,
  /** The call overlaps in time with another thread's change to the same object. */
  RACE: 32,
  /** The object may have been changed by a call that the log hides, or that the kernel does not model. */
  HIDDEN_CHANGE: 64,
  /** A process, a device or a peer that is not in the log decides the result. */
  OUTSIDE: 128,
  /** The result depends on a detail of Linux that 4.4BSD does not share, such as how a pipe's buffer fills. */
  LINUX: 256,
  /** The workload has written to an old file whose size was never shown, so the file may be longer than the kernel's. */
  OLD_TAIL: 512,
  /** The result tells whether some thread was asleep on a futex or a lock yet, and no order is kept for that. */
  SCHEDULE: 1024,
  /** The process has threads that are not in the log, which share its descriptors and its other state. */
  UNSEEN_THREAD: 2048,
  /** The log does not show which result was the call's, so the reader has chosen one. It checks nothing. */
  GUESSED_RESULT: 4096,
  /** The tracer cut short some text for a terminal, and the rest may have had newlines or special characters. */
  CUT_TEXT: 16384,
  /** A BSD log hides the modes that were set on a terminal, or some of its text. */
  HIDDEN_MODES: 32768,
} as const;
