// The root of a null, a union or an NFS mount that a log makes. Its names are those of the directories that it shows.

import { type Name, TracedFile } from './traced-file.ts';

export class LayerRoot extends TracedFile {
  /** The names that the layers had before the mount. */
  private readonly ownNames = this.layers.map(({ name }) => name);

  /** The layers are listed from the top down. */
  constructor(
    private readonly layers: readonly TracedFile[],
    covered: TracedFile | undefined,
  ) {
    super('directory', 'old');
    this.covered = covered;
    this.modeSource = 'log';
  }

  /** A name that no layer is known to have is learned in the lowest, which is where the kernel presumes files too. */
  override entry(text: string): Name {
    const shown = this.layers.find(({ entries }) => entries?.get(text)?.file);
    return (shown ?? this.layers.findLast(({ origin }) => origin === 'old') ?? this.layers[0]).entry(text);
  }

  /**
   * Is called once it has its name. A path that begins at a descriptor must lead through a union, or it would change
   * a lower layer. It must also lead through a mount that covers the directory that it shows.
   */
  redirectPaths(): void {
    for (const layer of this.layers) if (this.layers.length > 1 || !layer.name) layer.name = this.name;
  }

  restorePaths(): void {
    for (const [index, layer] of this.layers.entries()) layer.name = this.ownNames[index];
  }
}
