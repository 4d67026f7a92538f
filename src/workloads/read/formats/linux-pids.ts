/** Linux's pids stay below this, so adding it gives a pid that is used again an id of its own. */
export const PID_LIMIT = 10_000_000;
