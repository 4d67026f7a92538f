// Standing between the kernel and a policy: which call is under way, what came of it, and what was wrong.

import { inspect } from 'node:util';
import { KernelPanic } from '../kernel/common/panic.ts';
import { kernelAxis } from '../replay/axes.ts';
import { messageOf, pluginLineOf } from '../replay/plugins/loader.ts';
import { methodsOf } from '../replay/plugins/shape.ts';
import type { PolicyKind } from '../results/axes.ts';

/** A broken rule. A smaller workload shows the same failure if it breaks the same rule. */
export interface Violation {
  readonly rule: string;
  readonly message: string;
  /** The file and line of the user's code that was running, if any was. */
  readonly place?: string;
}

/** A policy's answer in a message, whatever it is. */
export const shown = (value: unknown): string => inspect(value, { depth: 0, breakLength: Number.POSITIVE_INFINITY });

export class CallMonitor {
  /** The policy's method that is running. */
  calling: string | undefined = undefined;
  /** The first one, which ends the run. */
  violation: Violation | undefined = undefined;
  /** A hash of the policy's decisions so far. */
  digest = 0;

  fail(rule: string, message: string, thrown: unknown = new Error()): never {
    this.violation ??= { rule, message, place: pluginLineOf(thrown) };
    throw new KernelPanic(message);
  }

  decided(decision: number): void {
    this.digest = (Math.imul(this.digest, 0x01000193) ^ decision) | 0;
  }

  /** The same policy, with each method's calls noted. Its calls to itself are not. */
  around<Instance extends object>(kind: PolicyKind, instance: Instance): Instance {
    const methods = methodsOf(instance, kernelAxis(kind).shapeOf(instance)).map((name) => [
      name,
      (...args: unknown[]) =>
        this.call(name, () => Reflect.apply(Reflect.get(instance, name) as () => unknown, instance, args)),
    ]);
    return Object.fromEntries(methods);
  }

  call<Result>(name: string, method: () => Result): Result {
    const outer = this.calling;
    this.calling = name;
    try {
      const result = method();
      this.calling = outer;
      return result;
    } catch (thrown) {
      return this.fail('exception', `${name} failed: ${messageOf(thrown)}`, thrown);
    }
  }
}
