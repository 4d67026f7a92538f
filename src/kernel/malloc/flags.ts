// The flags of malloc(9), with OpenBSD's values. One with no flags at all may wait.

/** The caller can wait for memory, and relies on getting it. */
export const M_WAITOK = 0x1;
/** Give null rather than wait, as code at interrupt level must. */
export const M_NOWAIT = 0x2;
/** With M_WAITOK: give null, not a panic, for a request that no amount of waiting would meet. */
export const M_CANFAIL = 0x4;
/** Clear the block. */
export const M_ZERO = 0x8;
