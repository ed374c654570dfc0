/** The map's value for a key, which is made when first asked for. */
export function getOrAdd<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => NoInfer<V>,
): V {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}

export function addTo<K, V>(lists: Map<K, V[]>, key: K, item: V): void {
  getOrAdd(lists, key, () => []).push(item);
}

/**
 * Returns the list with one more item. An empty list is replaced and not pushed to, because V8 would give it room for
 * seventeen items. That memory counts in the lists that every row makes, most of which hold one.
 */
export function withItem<Item>(list: Item[] | undefined, item: Item): Item[] {
  if (list === undefined || list.length === 0) return [item];
  list.push(item);
  return list;
}
