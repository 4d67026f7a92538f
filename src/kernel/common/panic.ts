/** The emulated kernel has found that its state is wrong. This fails the run, but not kreplay itself. */
export class KernelPanic extends Error {
  override readonly name = 'KernelPanic';
}
