// The socket options that the kernel knows, by the kind of their values.

const words = <const Word extends string>(...list: Word[]): readonly Word[] => list;

/** These are on or off, and begin off. */
export const SWITCH_OPTIONS = words(
  ...words('so_reuseaddr', 'so_reuseport', 'so_keepalive', 'so_broadcast', 'so_oobinline', 'so_dontroute'),
  ...words('so_passcred', 'so_timestamp', 'tcp_nodelay', 'tcp_cork', 'tcp_nopush', 'ip_pktinfo', 'ip_recverr'),
  ...words('ip_freebind', 'ip_bind_address_no_port', 'ipv6_recvpktinfo', 'ipv6_recverr', 'udp_gro'),
);
/** These hold a number, and each system has defaults of its own for them. */
export const NUMBER_OPTIONS = words(
  ...words('so_priority', 'tcp_keepidle', 'tcp_keepintvl', 'tcp_keepcnt', 'tcp_user_timeout', 'tcp_fastopen'),
  ...words('tcp_notsent_lowat', 'ip_tos', 'ip_ttl', 'ip_mtu_discover', 'ipv6_v6only', 'ipv6_tclass'),
  ...words('ipv6_unicast_hops', 'ipv6_mtu_discover', 'udp_segment'),
);
/** A real system rounds these numbers, or changes them by itself. The kernel gives back what was set. */
export const ADJUSTED_OPTIONS = words('so_rcvbuf', 'so_sndbuf', 'tcp_defer_accept', 'tcp_maxseg', 'tcp_quickack');
/** These hold microseconds, and zero means no timeout. */
export const TIMEOUT_OPTIONS = words('so_rcvtimeo', 'so_sndtimeo');

/** SO_LINGER holds two numbers: whether it is on, and the seconds. */
export const SETTABLE_OPTIONS = words(
  ...SWITCH_OPTIONS,
  ...NUMBER_OPTIONS,
  ...ADJUSTED_OPTIONS,
  ...TIMEOUT_OPTIONS,
  'so_linger',
);
export type OptionName = (typeof SETTABLE_OPTIONS)[number];

/** The kernel computes these from the socket's state. */
export const STATE_OPTIONS = words('so_type', 'so_domain', 'so_protocol', 'so_error', 'so_acceptconn');
