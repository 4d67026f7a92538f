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
};

/** Other forms of the same formats, each as a format's name and a text. */
export const STRACE_FORMS = [];
