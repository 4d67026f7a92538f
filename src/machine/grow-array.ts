/** Returns a longer copy of a typed array. The new part is zero, and takes no host memory until it is touched. */
export function growArray<T extends Uint8Array | Int32Array | Uint32Array | Float64Array>(array: T, length: number): T {
  const larger = new (array.constructor as new (length: number) => T)(length);
  larger.set(array);
  return larger;
}
