/** The three user ids of a process, or its three group ids. */
export interface IdSet {
  readonly real: number;
  readonly effective: number;
  readonly saved: number;
}

/** Credentials are replaced and never modified, so that processes can share them. */
export interface Credentials {
  readonly uid: IdSet;
  readonly gid: IdSet;
  /** The supplementary groups. Test for membership with `isGroupMember`. */
  readonly groups: readonly number[];
}

const ROOT_IDS: IdSet = { real: 0, effective: 0, saved: 0 };
export const ROOT_CREDENTIALS: Credentials = { uid: ROOT_IDS, gid: ROOT_IDS, groups: [] };

/** The most supplementary groups that a process can have. */
export const NGROUPS = 16;

export const isSuperuser = ({ uid }: Credentials): boolean => uid.effective === 0;

/** Whether a group is the effective one or a supplementary one. This is 4.4BSD's groupmember. */
export const isGroupMember = ({ gid, groups }: Credentials, group: number): boolean =>
  gid.effective === group || groups.includes(group);

/** What a permission check needs to know about the caller of a system call. */
export interface Caller {
  readonly process: { readonly credentials: Credentials };
  /** Whether the caller has the superuser's rights. */
  readonly privileged: boolean;
}
