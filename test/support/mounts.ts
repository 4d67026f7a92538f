// Looks at a tree of files from inside a scripted process.
import { expect } from 'vitest';
import { existingVnode, namei } from '../../src/kernel/fs/namei.ts';
import { O_CREAT } from '../../src/kernel/fs/open.ts';
import { copyAttributes } from '../../src/kernel/fs/operations.ts';
import { awaited } from '../../src/kernel/fs/outcome.ts';
import { sys } from './script.ts';

export const has = (fields) => expect.objectContaining(fields);

const atPath = (path, operation) => ({
  *run(context) {
    const vnode = existingVnode(yield* namei(context, path, 0));
    return typeof vnode === 'string' ? vnode : yield* operation(vnode, context);
  },
});

/** A call that gives all attributes of a file, without following a link. */
export const attributesAt = (path) =>
  atPath(path, function* (vnode, context) {
    const found = yield* awaited(vnode.operations.getattr(vnode, context));
    return typeof found === 'string' ? found : copyAttributes(found);
  });

/** A call that gives the names in a directory, in order and without the dots. */
export const namesAt = (path) =>
  atPath(path, function* (vnode, context) {
    const names = [];
    for (let part = { nextOffset: 0 }; part.bytes !== 0; names.push(...part.names.map(({ name }) => name)))
      part = yield* awaited(vnode.operations.readdir(vnode, part.nextOffset, 512, context));
    return names.filter((name) => name !== '.' && name !== '..').sort();
  });

/** Gives the attributes of every file below a directory, by its path from there. */
export function* treeAt(root, path = '') {
  const attributes = yield attributesAt(`${root}${path}`);
  const tree = { [path]: attributes };
  if (attributes.kind === 'directory')
    for (const name of yield namesAt(`${root}${path}`)) Object.assign(tree, yield* treeAt(root, `${path}/${name}`));
  return tree;
}

export function* makeFile(path, size = 0, mode = 0o666) {
  const fd = yield sys.open({ path, flags: O_CREAT });
  expect([yield sys.write({ fd, size }), yield sys.close({ fd }), yield sys.chmod({ path, mode })]).toEqual([
    size,
    0,
    0,
  ]);
}

export function* makeDirectories(...paths) {
  for (const path of paths) expect([yield sys.mkdir({ path }), yield sys.chmod({ path, mode: 0o777 })]).toEqual([0, 0]);
}

export const becomeUser = (uid) => sys.setuid({ values: [uid] });
