// Which kind of policy a module is. Only what its `create` returns can tell.

import { InputError } from '../../base/input-error.ts';
import { Kernel } from '../../kernel/kernel.ts';
import { Machine } from '../../machine/machine.ts';
import type { PolicyKind } from '../../results/result.ts';
import { blaming, policyIn } from '../modules.ts';
import { planRun } from '../plan.ts';
import { settingsOf } from '../policy-choice.ts';
import { misfit, nearestKind } from './shape.ts';

/** Offers all that a small machine's kernel gives to any of its three policies. */
function hostForAnyKind(): object {
  const { profile, kernel: config } = planRun({ machine: 'vax' });
  const hosts: object[] = [];
  const noting =
    <Host extends object, Instance>(create: (host: Host) => Instance) =>
    (host: Host): Instance => {
      hosts.unshift(host);
      return create(host);
    };
  new Kernel(new Machine(profile), {
    ...config,
    createScheduler: noting(config.createScheduler),
    malloc: { ...config.malloc, createAllocator: noting(config.malloc.createAllocator) },
    vm: { ...config.vm, createPager: noting(config.vm.createPager) },
  });
  const get = (_: object, key: PropertyKey): unknown => {
    const host = hosts.find((each) => key in each);
    const member = host && Reflect.get(host, key);
    return typeof member === 'function' ? member.bind(host) : member;
  };
  return new Proxy({}, { get });
}

/** `item` is the `label` of a loaded module, with any parameters. `fault` says what it lacks to be of its kind. */
export function examine(label: string, item: string): { kind: PolicyKind; fault?: string } {
  const policy = policyIn(label);
  const settings = settingsOf(policy, item, 'policy');
  const made = blaming(label, 'create', () => policy.create(hostForAnyKind(), settings));
  const kind = nearestKind(made);
  if (!kind) throw new InputError(`${policy.exportedAt}: create returns no allocator, scheduler or pager`);
  const fault = misfit(kind, made, policy.bound);
  return { kind, fault: fault && `${policy.exportedAt}: ${fault}` };
}
