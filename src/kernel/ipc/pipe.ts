import type { Arguments, Result, Syscall } from '../call.ts';
import { attach, falloc, refuseFiles } from '../descriptor/calls.ts';
import { OPEN_FLAGS, type OpenFile } from '../descriptor/file.ts';
import type { Process } from '../proc/process.ts';
import type { Blocking } from '../sleep.ts';
import { Socket } from './socket.ts';

/** What a pipe holds in 4.4BSD. */
const PIPSIZ = 4096;

function* createEnd(process: Process, { flags, size }: Readonly<Arguments>): Blocking<[OpenFile, Socket]> {
  const { kernel } = process;
  const memory = { socket: yield* kernel.structures.socket.take(), pcb: yield* kernel.structures.pcb.take() };
  const file = yield* falloc(process, flags);
  return [file, new Socket(kernel, file, memory, size || PIPSIZ)];
}

/** Gives the two descriptors; for a pipe, the one to read comes first. */
function* createPair(process: Process, args: Readonly<Arguments>, isPipe: boolean): Blocking<Result> {
  const refusal = refuseFiles(process, 2);
  if (refusal) return refusal;
  const ends = [yield* createEnd(process, args), yield* createEnd(process, args)];
  const [[, first], [, second]] = ends;
  first.peer = second;
  second.peer = first;
  if (isPipe) [first.only, second.only] = ['read', 'write'];
  return ends.map(([file, socket]) => attach(process, file, socket, args.flags));
}

export const pipeCalls = {
  /** `size` is the capacity of each buffer. */
  pipe: { takes: ['flags', 'size'], flags: OPEN_FLAGS, run: ({ process }, args) => createPair(process, args, true) },
  socketpair: {
    takes: ['flags', 'size'],
    flags: OPEN_FLAGS,
    run: ({ process }, args) => createPair(process, args, false),
  },

  shutdown: {
    needs: ['fd', 'what'],
    words: ['read', 'write', 'both'],
    run({ process }, { fd, what }) {
      const object = process.files.get(fd)?.file.object;
      if (!(object instanceof Socket) || object.only) return object ? 'ENOTSOCK' : 'EBADF';
      if (what !== 'write') object.shutdown('read');
      if (what !== 'read') object.shutdown('write');
      return 0;
    },
  },
} satisfies Record<string, Syscall>;
