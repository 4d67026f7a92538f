import { arg, syscallDefiner } from '../common/syscall.ts';
import type { Network } from './network.ts';

export interface RouteContext {
  readonly host: { readonly net: Network };
  readonly process: { readonly namespace: object };
  readonly privileged: boolean;
}

const routeCall = syscallDefiner<RouteContext>();

export const routeCalls = {
  /** Adds or deletes a route. The path is a host, or a network such as `128.32.0.0/16`. */
  route: routeCall(
    { what: arg.oneOf(['add', 'delete']), path: arg.text },
    ({ host, process, privileged }, { what, path }) =>
      privileged ? host.net.routesOf(process.namespace)[what](path) : 'EPERM',
  ),
};
