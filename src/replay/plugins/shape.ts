// A plugin's types are not checked, so the object that its `create` returns is checked for the members that the
// kernel will use.

export interface Shape {
  readonly methods: readonly string[];
  readonly optionalMethods: readonly string[];
  readonly numbers?: readonly string[];
}

const typeOf = (instance: object, member: string): string => typeof Reflect.get(instance, member);

/** Lists the methods of the shape that the instance has. */
export const methodsOf = (instance: object, { methods, optionalMethods }: Shape): string[] =>
  [...methods, ...optionalMethods].filter((name) => typeOf(instance, name) === 'function');

/** Describes each member that is missing or has the wrong type, as in "the method free". */
export function missingMembers(instance: object, { methods, optionalMethods, numbers = [] }: Shape): string[] {
  const expected = [...methods, ...optionalMethods.filter((name) => typeOf(instance, name) !== 'undefined')];
  return [
    ...expected.filter((name) => typeOf(instance, name) !== 'function').map((name) => `the method ${name}`),
    ...numbers.filter((name) => typeOf(instance, name) !== 'number').map((name) => `the number ${name}`),
  ];
}
