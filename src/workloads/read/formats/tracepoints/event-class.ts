import { RowKind } from './event-log.ts';
import { FAULT_EVENTS } from './faults.ts';
import { schedEventNamed } from './sched-fields.ts';

/** perf prints an event's name as it was asked for, with any terms and modifiers: `/call-graph=no/`, `:k`, `:ppp`. */
const MODIFIERS = /\/.*|:[ukhIGHpPSDWebR]{1,12}$/;

/** Tells from an event's name how its lines are read. An event with no `kind` is skipped. */
export function classifyEvent(fullName: string) {
  const name = fullName.replace(MODIFIERS, '');
  const faultSource = FAULT_EVENTS.findIndex((pattern) => pattern.test(name));
  const schedName = schedEventNamed(name);
  let kind: RowKind | undefined = schedName && RowKind.Sched;
  if (/^(?:kmem:)?(?:kmalloc|kmem_cache_alloc)(?:_node)?$/.test(name)) kind = RowKind.Alloc;
  else if (/^(?:kmem:)?(?:kfree|kmem_cache_free)$/.test(name)) kind = RowKind.Free;
  else if (faultSource >= 0) kind = RowKind.Fault;
  // A qualified name has the form `system:event`, which ordinary text does not have.
  return { name, kind, faultSource, schedName, skipReason: `event ${fullName}`, qualified: /^\w+:\w+$/.test(name) };
}
export type EventClass = ReturnType<typeof classifyEvent>;
