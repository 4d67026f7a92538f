import { lines } from './sample.ts';

export const STRACE_SAMPLES = {
  strace: {
    text: lines(
      '5 1700000000.000100 execve("/bin/sh", ["sh"], 0x1 /* 1 var */) = 0 <0.000100>',
      '5 1700000000.000300 pipe([3, 4]) = 0 <0.000010>',
      '5 1700000000.000400 fork() = 6 <0.000100>',
      '5 1700000000.000600 read(3,  <unfinished ...>',
      '6 1700000000.000700 write(4, "hi", 2) = 2 <0.000010>',
      '5 1700000000.000800 <... read resumed>"hi", 16) = 2 <0.000200>',
      '6 1700000000.000900 exit_group(0) = ?',
      '6 1700000000.001000 +++ exited with 0 +++',
      '5 1700000000.001100 wait4(-1, [{WIFEXITED(s) && WEXITSTATUS(s) == 0}], 0, NULL) = 6 <0.000010>',
      '5 1700000000.001200 exit_group(0) = ?',
    ),
    metrics: { 'proc.forks': 1, 'proc.execs': 1, 'proc.exits': 2 },
  },
  qemu: {
    text: lines(
      '50 brk(NULL) = 0x00021000',
      '50 openat(AT_FDCWD,"/etc/none",O_RDONLY) = -1 errno=2 (No such file or directory)',
      '50 pipe2(1082133892,0,0,0,0,0) = 0',
      '50 fork() = 51',
      '50 read(3,0x40800d9b,16) = 0',
      '51 write(4,0x80cf020,2) = 2',
      '51 exit_group(0)',
      ' = 2',
      '50 wait4(-1,1082133904,0,0,0,0) = 51',
      '50 exit_group(0)',
    ),
    metrics: { 'proc.forks': 1, 'proc.exits': 2, 'proc.failedCalls': 1 },
  },
};

/** Other forms of the same formats, each as a format's name and a text. */
export const STRACE_FORMS = [
  ...[
    // Attached, with and without the names of commands.
    ['strace: Process 7 attached', 'read(0, "a", 1) = 1', 'write(1, "a", 1) = 1', 'strace: Process 7 detached'],
    ['[pid     7<cat>] read(0<pipe:[9]>, "a", 1) = 1', '[pid     8<cat>] write(1</dev/null>, "a", 1) = 1'],
    // Times: -r, -t and -tt.
    ['     0.000000 brk(NULL) = 0x1000', '     0.000120 close(3) = 0', '     0.000050 exit_group(0) = ?'],
    ['10:00:00 brk(NULL) = 0x1000', '10:00:02 close(3) = 0', '10:00:02 exit_group(0) = ?'],
    ['7 10:00:00.000100 getpid() = 7', '7 10:00:00.000200 exit_group(0) = ?'],
    // A bare pid and no time, which is how qemu's lines begin too.
    ['7 brk(NULL) = 0x21000', '7 close(3) = 0', '7 exit_group(0) = ?'],
    // -N, -s 0, -xx, -n with -i, and --secontext.
    ['openat(dirfd=AT_FDCWD, pathname="/a", flags=O_RDONLY) = 3', 'close(fd=3) = 0'],
    ['7 pipe2([...], 0) = 0', '7 write(4, ""..., 5) = 5'],
    ['7 open("\\x2f\\x61", O_RDONLY) = 3', '7 close(3) = 0'],
    ['[   3] [00007f0000001000] close(3) = 0', '[ 231] [00007f0000002000] exit_group(0) = ?'],
    ['[unconfined_t] openat(AT_FDCWD, "/a" [etc_t], O_RDONLY) = 3', '[unconfined_t] close(3 [etc_t]) = 0'],
    // An old version on a 32-bit processor.
    [
      'old_mmap(NULL, 4096, PROT_READ|PROT_WRITE, MAP_PRIVATE|MAP_ANONYMOUS, -1, 0) = 0x40016000',
      'kill(77, SIG_0)                         = 0',
      '_exit(0)                                = ?',
    ],
  ].map((all) => ['strace', lines(...all)]),
  ...[
    ['9 brk(NULL) = 0x0000004000021000', '9 exit_group(0)'],
    ['9 write(1,0x4a4780,6)hello', ' = 6', '9 Unknown syscall 334', '9 exit(0)'],
    [
      '9 uname(0x7ffff258) = 0',
      '9 access("/etc/none",F_OK) = -1 errno=2 (No such file or directory)',
      '--- SIGSEGV {si_signo=SIGSEGV, si_code=1, si_addr=0x00000008} ---',
      'qemu: uncaught target signal 11 (Segmentation fault) - core dumped',
    ],
  ].map((all) => ['qemu', lines(...all)]),
];
