/** The emulated kernel has found its state to be wrong, and stops. The run fails; kreplay goes on. */
export class KernelPanic extends Error {
  override readonly name = 'KernelPanic';
}
