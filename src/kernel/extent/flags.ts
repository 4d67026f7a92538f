// The flags of extent(9), with OpenBSD's values.

/** Fail with ENOMEM rather than wait for a region descriptor. */
export const EX_NOWAIT = 0x00;
/** Wait for a region descriptor. */
export const EX_WAITOK = 0x01;
/** Take the first gap that fits, not the smallest. */
export const EX_FAST = 0x02;
/** Let a signal end a wait for space, with EINTR. */
export const EX_CATCH = 0x04;
/** Keep adjacent regions apart, so that freeing never needs a descriptor. */
export const EX_NOCOALESCE = 0x08;
/** Let a fixed extent borrow descriptors from malloc. */
export const EX_MALLOCOK = 0x10;
/** Wait for the space to become free. */
export const EX_WAITSPACE = 0x20;
/** Count boundary lines from zero, not from the start of the extent. */
export const EX_BOUNDZERO = 0x40;
/** Succeed even where part of the region is allocated already. */
export const EX_CONFLICTOK = 0x80;
/** Create the extent with all its space allocated. */
export const EX_FILLED = 0x100;

export const EX_NOALIGN = 1n;
export const EX_NOBOUNDARY = 0n;

export type ExtentError = 'EAGAIN' | 'ENOMEM' | 'EINTR';
