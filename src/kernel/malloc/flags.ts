// The flags of malloc(9), with OpenBSD's values. A request with no flags may wait.

/** The caller can wait for memory, and relies on getting it. */
export const M_WAITOK = 0x1;
/** Return null rather than wait. Code at interrupt level must use this. */
export const M_NOWAIT = 0x2;
/** With M_WAITOK: return null, and do not panic, if no amount of waiting could meet the request. */
export const M_CANFAIL = 0x4;
/** Clear the block. */
export const M_ZERO = 0x8;
