// The names of the errors in a log of qemu, which gives only the target's number and the host's text.

/** These numbers, from 1, are the same on all processors, except that Alpha has another error at 11. */
const COMMON =
  `PERM NOENT SRCH INTR IO NXIO 2BIG NOEXEC BADF CHILD AGAIN NOMEM ACCES FAULT NOTBLK BUSY EXIST XDEV NODEV NOTDIR
  ISDIR INVAL NFILE MFILE NOTTY TXTBSY FBIG NOSPC SPIPE ROFS MLINK PIPE DOM RANGE`.split(/\s+/);

/** The other numbers differ on MIPS, SPARC, Alpha and PA-RISC, so these errors are known by the words of glibc or musl. */
const BY_TEXT = Object.entries({
  EAGAIN: /temporarily unavailable/,
  EDEADLK: /deadlock/,
  ENAMETOOLONG: /name too long/,
  ENOSYS: /not implemented/,
  ENOTEMPTY: /not empty/,
  ELOOP: /symbolic link/,
  ENODATA: /no data available/,
  EOVERFLOW: /value too large/,
  ENOTSOCK: /non-socket|not a socket/,
  EOPNOTSUPP: /^(?:operation )?not supported/,
  EADDRINUSE: /address (?:already )?in use/,
  ECONNREFUSED: /connection refused/,
  ECONNRESET: /reset by peer/,
  ENOTCONN: /not connected/,
  ETIMEDOUT: /timed out/,
  EINPROGRESS: /operation (?:now )?in progress/,
  ESTALE: /stale/,
  EDQUOT: /quota/,
});

/** qemu's own codes: a signal came and the call will be made again, or a sigreturn has set all the registers. */
const [RESTART, SIGRETURN] = [512, 513];
export const SIGRETURNED = 'ESIGRETURN';

export function errorName(number: number, text = ''): string {
  if (number === RESTART) return 'ERESTARTSYS';
  if (number === SIGRETURN) return SIGRETURNED;
  const common = COMMON[number - 1];
  if (common && common !== 'AGAIN') return `E${common}`;
  const words = text.toLowerCase();
  return BY_TEXT.find(([, pattern]) => pattern.test(words))?.[0] ?? (common ? 'EAGAIN' : `ERRNO_${number}`);
}
