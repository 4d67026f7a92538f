// The flags of a mount and the flags of a file, with 4.4BSD's values.

export const MNT_RDONLY = 0x1;
/** Every write returns only once it is on the disk. */
export const MNT_SYNCHRONOUS = 0x2;
export const MNT_NOEXEC = 0x4;
export const MNT_NOSUID = 0x8;
export const MNT_NODEV = 0x10;
/** The flags that a mount keeps. */
export const MOUNT_FLAGS = { MNT_RDONLY, MNT_SYNCHRONOUS, MNT_NOEXEC, MNT_NOSUID, MNT_NODEV };
/** The call changes the flags of a file system that is already mounted. */
export const MNT_UPDATE = 0x10000;
/** The call goes ahead although files are in use, and takes them from their users. */
export const MNT_FORCE = 0x80000;

export const UF_NODUMP = 0x1;
export const UF_IMMUTABLE = 0x2;
export const UF_APPEND = 0x4;
/** A union mount shows nothing of the lower layer in this directory. */
export const UF_OPAQUE = 0x8;
export const SF_ARCHIVED = 0x10000;
export const SF_IMMUTABLE = 0x20000;
export const SF_APPEND = 0x40000;
export const FILE_FLAGS = { UF_NODUMP, UF_IMMUTABLE, UF_APPEND, UF_OPAQUE, SF_ARCHIVED, SF_IMMUTABLE, SF_APPEND };

/** The flags that a file's owner may change. The others are the superuser's. */
export const UF_SETTABLE = 0xffff;
export const IMMUTABLE = UF_IMMUTABLE | SF_IMMUTABLE;
export const APPEND = UF_APPEND | SF_APPEND;
