/** Appends an item to a key's list, and creates the list if the key is new. */
export function appendToGroup<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** Groups the items by key, in the order in which each key first appears. Node 20 has no `Map.groupBy`. */
export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) appendToGroup(groups, keyOf(item), item);
  return [...groups.values()];
}
