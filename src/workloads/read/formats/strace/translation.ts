// What the tables that translate Linux's calls are made of.

import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import type { ParsedCall } from './syntax.ts';

/** Returns the kernel's counterpart of a call, or undefined if it has none. */
export type Translation = (call: ParsedCall) => TracedCall | undefined;

/** Translations by the name of the call. A key may list several names, separated by white space. */
export type CallTable = Readonly<Record<string, Translation>>;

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
