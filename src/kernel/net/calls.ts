import { arg, required } from '../common/arguments.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Network } from './network.ts';

export interface RouteContext {
  readonly host: { readonly net: Network };
  readonly process: { readonly namespace: object };
  readonly privileged: boolean;
}

export const routeCalls = {
  /** Adds or deletes a route. The path is a host, or a network such as `128.32.0.0/16`. */
  route: defineSyscall({
    args: { what: required(arg.oneOf(['add', 'delete'])), path: required(arg.text) },
    run: ({ host, process, privileged }: RouteContext, { what, path }) =>
      privileged ? host.net.routesOf(process.namespace)[what](path) : 'EPERM',
  }),
};
