/** Linux's pids are all below this. When a log reuses a pid, adding this gives the later process an id of its own. */
export const PID_LIMIT = 10_000_000;
