/**
 * A table's entry for a name. The names come from users' files, so an inherited property such as `constructor` must not
 * count.
 */
export function entryOf<Value>(table: Readonly<Record<string, Value>> | undefined, name: string): Value | undefined {
  return table && Object.hasOwn(table, name) ? table[name] : undefined;
}
