import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SYSCALLS } from '../../../src/kernel/syscalls.ts';
import { run } from '../../support/files.ts';
import { codeBlocksOf } from '../../support/tutorial.ts';

/** The calls in appendix I of the 4.4BSD Architecture Manual, with the forms that take a descriptor. */
const SUMMARY =
  `sethostid gethostid sethostname gethostname getpid fork exit execve getuid geteuid setreuid getgid getegid
  getgroups setregid setgroups getpgrp setpgrp sbrk sstk getpagesize mmap msync munmap mprotect madvise mincore msleep
  mwakeup sigvec kill killpgrp sigblock sigsetmask sigpause sigstack gettimeofday settimeofday getitimer setitimer profil
  getdtablesize dup dup2 close select fcntl wrap getpriority setpriority getrusage getrlimit setrlimit mount swapon umount
  sync reboot acct read write readv writev ioctl chdir chroot mkdir rmdir open mknod portal unlink stat fstat lstat chown
  fchown chmod fchmod utimes link symlink readlink rename lseek truncate ftruncate access flock socket bind getsockname
  listen accept connect socketpair sendto send recvfrom recv sendmsg recvmsg shutdown getsockopt setsockopt`.split(
    /\s+/,
  );

const [, table] = readFileSync('docs/system-calls.md', 'utf8').split('## The calls of the Architecture Manual');
const ROWS = [...table.matchAll(/^\|[^|]*\| `(\w+)` +\| (?:`(\w+)`|none) +\|([^|]*)\|$/gm)].map(
  ([, call, op, note]) => ({
    call,
    op,
    note: note.trim(),
  }),
);

test("the table has each call of the manual's summary once", () => {
  expect(ROWS.map(({ call }) => call).filter((call) => SUMMARY.includes(call))).toEqual(SUMMARY);
});

test('each call has an op that exists, or a reason for having none', () => {
  expect(ROWS.filter(({ op, note }) => (op ? !Object.hasOwn(SYSCALLS, op) : note === ''))).toEqual([]);
});

test('a call that has an op of its own name is given that op', () => {
  expect(ROWS.filter(({ call, op }) => Object.hasOwn(SYSCALLS, call) && op !== call)).toEqual([]);
});

test.each(['system-calls', 'sockets', 'extents'])('the examples of docs/%s.md give their results', async (page) => {
  const examples = codeBlocksOf(page, 'csv');
  expect(examples.length).toBeGreaterThan(0);
  for (const example of examples) {
    const { metrics, warnings, error } = await run(example);
    expect([error, warnings, metrics['fidelity.agreement']]).toEqual([undefined, [], 1]);
  }
});
