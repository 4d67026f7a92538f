// The numbers of BSD's errors and flags, for the logs that print no names. Most are as they were in 4.4BSD.

export type BsdSystem = 'FreeBSD' | 'OpenBSD' | 'NetBSD' | 'DragonFly';

/** Errors 1 to 81, which all the BSDs number alike. */
const ERROR_NAMES = `PERM NOENT SRCH INTR IO NXIO 2BIG NOEXEC BADF CHILD DEADLK NOMEM ACCES FAULT NOTBLK BUSY EXIST XDEV
  NODEV NOTDIR ISDIR INVAL NFILE MFILE NOTTY TXTBSY FBIG NOSPC SPIPE ROFS MLINK PIPE DOM RANGE AGAIN INPROGRESS ALREADY
  NOTSOCK DESTADDRREQ MSGSIZE PROTOTYPE NOPROTOOPT PROTONOSUPPORT SOCKTNOSUPPORT OPNOTSUPP PFNOSUPPORT AFNOSUPPORT
  ADDRINUSE ADDRNOTAVAIL NETDOWN NETUNREACH NETRESET CONNABORTED CONNRESET NOBUFS ISCONN NOTCONN SHUTDOWN TOOMANYREFS
  TIMEDOUT CONNREFUSED LOOP NAMETOOLONG HOSTDOWN HOSTUNREACH NOTEMPTY PROCLIM USERS DQUOT STALE REMOTE BADRPC RPCMISMATCH
  PROGUNAVAIL PROGMISMATCH PROCUNAVAIL NOLCK NOSYS FTYPE AUTH NEEDAUTH`.split(/\s+/);

/** A later error, such as Capsicum's, has another number on each system, and the kernel never gives it. */
export const LATER_ERROR = 'EUNKNOWN';
export const errorNamed = (errno: number): string =>
  ERROR_NAMES[errno - 1] ? `E${ERROR_NAMES[errno - 1]}` : LATER_ERROR;

/** Flags by their names. A flag that is zero is only known by its name. */
export type FlagBits = Readonly<Record<string, number>>;
export type FlagsBySystem = Readonly<Record<BsdSystem, FlagBits>>;

/** `later` gives the flags that each system added for itself, in the order FreeBSD, OpenBSD, NetBSD, DragonFly. */
export function flagSet(shared: FlagBits, later: Readonly<Record<string, readonly number[]>> = {}): FlagsBySystem {
  const [FreeBSD, OpenBSD, NetBSD, DragonFly] = [0, 1, 2, 3].map((at) => ({
    ...shared,
    ...Object.fromEntries(Object.entries(later).map(([name, bits]) => [name, bits[at]])),
  }));
  return { FreeBSD, OpenBSD, NetBSD, DragonFly };
}

export const BSD_FLAGS = {
  open: flagSet(
    {
      O_RDONLY: 0,
      O_WRONLY: 1,
      O_RDWR: 2,
      O_NONBLOCK: 4,
      O_APPEND: 8,
      O_ASYNC: 0x40,
      O_SYNC: 0x80,
      O_NOFOLLOW: 0x100,
      O_CREAT: 0x200,
      O_TRUNC: 0x400,
      O_EXCL: 0x800,
    },
    {
      O_CLOEXEC: [0x10_0000, 0x1_0000, 0x40_0000, 0x2_0000],
      O_DIRECTORY: [0x2_0000, 0x2_0000, 0x20_0000, 0x800_0000],
      O_PATH: [0x40_0000, 0, 0, 0],
    },
  ),
  at: flagSet(
    {},
    {
      AT_SYMLINK_NOFOLLOW: [0x200, 2, 0x200, 1],
      AT_REMOVEDIR: [0x800, 8, 0x800, 2],
      AT_EMPTY_PATH: [0x4000, 0, 0, 0],
      AT_EACCESS: [0x100, 1, 0x100, 4],
    },
  ),
  access: flagSet({ X_OK: 1, W_OK: 2, R_OK: 4 }),
  lock: flagSet({ LOCK_SH: 1, LOCK_EX: 2, LOCK_NB: 4, LOCK_UN: 8 }),
  protection: flagSet({ PROT_READ: 1, PROT_WRITE: 2, PROT_EXEC: 4 }),
  map: flagSet({ MAP_SHARED: 1, MAP_PRIVATE: 2, MAP_FIXED: 0x10, MAP_ANON: 0x1000 }),
  socket: flagSet(
    {},
    {
      SOCK_CLOEXEC: [0x1000_0000, 0x8000, 0x1000_0000, 0x1000_0000],
      SOCK_NONBLOCK: [0x2000_0000, 0x4000, 0x2000_0000, 0x2000_0000],
    },
  ),
  message: flagSet(
    { MSG_OOB: 1, MSG_PEEK: 2, MSG_DONTWAIT: 0x80 },
    { MSG_NOSIGNAL: [0x2_0000, 0x400, 0x400, 0x400], MSG_CMSG_CLOEXEC: [0x4_0000, 0x800, 0x800, 0x1000] },
  ),
  wait: flagSet(
    { WNOHANG: 1, WUNTRACED: 2, WSTOPPED: 2 },
    { WCONTINUED: [4, 8, 0x10, 4], WNOWAIT: [8, 0x10, 0x1_0000, 8] },
  ),
  closeRange: flagSet({ CLOSE_RANGE_CLOEXEC: 4 }),
  rfork: flagSet({ RFMEM: 0x20, RFPPWAIT: 2 ** 31, RFSPAWN: 0 }),
} as const;

/** The permission bits, from the lowest. An old kdump prints a mode by these names alone. */
export const MODE_NAMES = 'XOTH WOTH ROTH XGRP WGRP RGRP XUSR WUSR RUSR SVTX SGID SUID'
  .split(' ')
  .map((name) => `S_I${name}`);
