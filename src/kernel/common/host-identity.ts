/** A host's name, with the null byte that ends it, fits in this many bytes. */
export const MAXHOSTNAMELEN = 256;

/** What the machine calls itself. */
export class HostIdentity {
  name = 'localhost';
  id = 0;
}
