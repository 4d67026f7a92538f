// Finds the execs that ran a script. kdump shows the interpreter's lookup. In other logs the interpreter gives it away,
// by opening the file that was run and reading `#!` from it.

import { MAX_INTERPRETER_LENGTH } from '../../../kernel/lifecycle/executable.ts';
import { ELSEWHERE } from '../../trace/path-evidence.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { TracedFile } from '../files/traced-file.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedProcess } from './traced-process.ts';

export class ScriptCalls {
  /** Each live process's last two execs, since `#!/usr/bin/env` makes another one before anything reads the script. */
  private readonly execs = new Map<TracedProcess, { node: CallNode; file: TracedFile }[]>();
  /** Linux lets an interpreter be a script, and the kernel does not. So no file is put to it as both. */
  private readonly scripts = new Set<TracedFile>();
  private readonly interpreters = new Set<TracedFile>();

  constructor(
    private readonly files: {
      lookUp(node: CallNode, call: TracedCall, table: DescriptorTable): TracedFile | 'outside' | undefined;
    },
  ) {}

  /** `file` is what the exec ran. */
  followExec(node: CallNode, file: TracedFile | undefined, table: DescriptorTable): void {
    if (!file) return;
    this.execs.set(table.process, [...(this.execs.get(table.process)?.slice(-1) ?? []), { node, file }]);
    this.declare(node, file, node.call?.interpreter, table);
  }

  /** Follows a read whose bytes begin with `#!`. */
  followRead({ fd, interpreter }: TracedCall, table: DescriptorTable): void {
    const file = table.objectAt(fd)?.handle?.file;
    const execs = this.execs.get(table.process) ?? [];
    const exec = execs.find((each) => each.file === file);
    if (!exec) return;
    execs.splice(execs.indexOf(exec), 1);
    this.declare(exec.node, exec.file, interpreter, table);
  }

  forget(process: TracedProcess): void {
    this.execs.delete(process);
  }

  private declare(exec: CallNode, script: TracedFile, interpreter: string | undefined, table: DescriptorTable): void {
    const path = exec.call?.path;
    if (!interpreter?.startsWith('/') || interpreter.length > MAX_INTERPRETER_LENGTH) return;
    if (!path || path.startsWith(ELSEWHERE) || this.interpreters.has(script)) return;
    const file = this.files.lookUp(exec, { op: 'exec', path: interpreter, result: '0' }, table);
    if (!file || file === 'outside' || file === script || this.scripts.has(file)) return;
    this.scripts.add(script);
    this.interpreters.add(file);
    exec.assume({ op: 'script', path, newPath: interpreter });
  }
}
