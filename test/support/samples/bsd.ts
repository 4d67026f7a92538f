import { lines } from './sample.ts';

export const BSD_SAMPLES = {
  truss: {
    text: lines(
      '   70: 0.000100000 0.000010000 open("/etc/motd",O_RDONLY|O_CLOEXEC,00) = 3 (0x3)',
      '   70: 0.000200000 0.000010000 read(3,"hello\\n",64)\t = 6 (0x6)',
      '   71: 0.000350000 0.000000000 <new process>',
      '   70: 0.000400000 0.000100000 fork()\t\t = 71 (0x47)',
      '   71: 0.000600000 0.000100000 execve("/bin/true",0x820a00,0x820b00) EJUSTRETURN',
      '   71: 0.000800000 0.000050000 exit(0x3)\t\t',
      '   71: 0.000810000 0.000060000 process exit, rval = 3',
      '   70: 0.000900000 0.000400000 wait4(-1,{ EXITED,val=3 },0x0,0x0) = 71 (0x47)',
      "   70: 0.001000000 0.000010000 close(4)\t\t ERR#9 'Bad file descriptor'",
      '   70: 0.001100000 0.000060000 process exit, rval = 0',
    ),
    metrics: { 'proc.forks': 1, 'proc.execs': 1, 'proc.exits': 2, 'fidelity.agreement': 1 },
  },
  kdump: {
    text: lines(
      '    70 ktrace   1700000000.000100 RET   ktrace 0',
      '    70 ktrace   1700000000.000200 CALL  execve(0x820a00,0x820b00,0x820c00)',
      '    70 ktrace   1700000000.000210 NAMI  "/bin/cat"',
      '    70 cat      1700000000.000400 RET   execve JUSTRETURN',
      '    70 cat      1700000000.000500 USER  0x801006000 = malloc(16)',
      '    70 cat      1700000000.000600 CALL  openat(AT_FDCWD,0x801006000,0x100000<O_RDONLY|O_CLOEXEC>)',
      '    70 cat      1700000000.000610 NAMI  "/etc/motd"',
      '    70 cat      1700000000.000620 RET   openat 3',
      '    70 cat      1700000000.000700 CALL  read(0x3,0x801006000,0x10)',
      '    70 cat      1700000000.000710 GIO   fd 3 read 12 bytes',
      '       "hello, world"',
      '    70 cat      1700000000.000720 RET   read 12/0xc',
      '    70 cat      1700000000.000800 USER  free(0x801006000)',
      '    70 cat      1700000000.000900 CALL  exit(0)',
    ),
    metrics: { 'proc.execs': 1, 'proc.exits': 1, 'alloc.requests': 1, 'alloc.frees': 1, 'fidelity.agreement': 1 },
  },
};

/** Other forms of the same formats, each as a format's name and a text. */
export const BSD_FORMS = [
  ['truss', lines('getpid()\t\t\t\t\t = 70 (0x46)', 'close(3)\t\t\t\t\t = 0 (0x0)')],
  ['truss', lines(`open("/nowhere",O_RDONLY,00)     ERR#2 'No such file or directory'`, 'process exit, rval = 1')],
  ['truss', lines('100070: getpid() = 70 (0x46)', '100070: SIGNAL 15 (SIGTERM) code=SI_USER pid=9 uid=0')],
  [
    'truss',
    lines('   70 100070: 0.000010000 compat11.fstat(1,0x7fffe000) = 0 (0x0)', '   70 100070: 0.000020000 exit(0x0)'),
  ],
  ['kdump', lines('    70 cat      CALL  getpid', '    70 cat      RET   getpid 70/0x46')],
  [
    'kdump',
    lines(
      '    70 100070 cat      0.000010   1 CALL  F64  close[6](0x3)',
      '    70 100070 cat      0.000020   1 RET   F64  close[6] 0',
    ),
  ],
  ['kdump', lines('    70/300070  cat      CALL  getuid()', '    70/300070  cat      RET   getuid 1000<"ann">')],
  [
    'kdump',
    lines(
      '    70      1 cat      EMUL  "netbsd"',
      '    70      1 cat      CALL  pipe',
      '    70      1 cat      RET   pipe 3, 4',
    ),
  ],
  [
    'kdump',
    lines('   70:1    cat      CALL  close(0x3)', '   70:1    cat      RET   close -1 errno 9 Bad file descriptor'),
  ],
  ['kdump', lines('    70 cat      USER  0x801006000 = malloc(16)', '    70 cat      USER  free(0x801006000)')],
  [
    'kdump',
    lines(
      '    70      1 cat      MISC  malloc: 0x7000 = malloc(16)',
      '    70      1 cat      MISC  malloc: free(0x7000)',
    ),
  ],
  ['kdump', lines('    70 cat      USER  12  00 00 00 00 10 00 00 00 00 60 04 08')],
];
