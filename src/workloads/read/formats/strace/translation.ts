// What the tables that translate Linux's calls are made of.

import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import type { ParsedCall } from './syntax.ts';

/** Returns the kernel's counterpart of a call, or undefined if it has none. */
export type Translation = (call: ParsedCall) => TracedCall | undefined;

/** The entries of a table that give one translation to several names, which are separated by spaces. */
export function forNames(names: string, translate: Translation): [string, Translation][] {
  return names.split(/\s+/).map((name) => [name, translate]);
}

/** Adds the call's recorded result to its step, whether that is a number or an errno. */
export const withResult = (call: ParsedCall, step: TracedCall): TracedCall => amend(step, { result: call.outcome });

/**
 * Translates a call whose failures turn on what the kernel cannot know, such as the host's privileges or the layout of
 * the address space. A failed one has no counterpart. Unless `translate` gives a result, only the success is checked.
 */
export function ifSucceeded(translate: Translation): Translation {
  return (call) => {
    const step = call.succeeded ? translate(call) : undefined;
    return step && !step.result ? amend(step, { result: ANY_SUCCESS }) : step;
  };
}
