import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { parseKeepingDigits } from '../model/values/typed.js';
import type { Source } from './source.js';
import type { Table } from './table.js';

/** Rows that a program gave as objects. A mapped column that none of them has is empty. */
export async function openObjects({ path }: Source, mapped: readonly string[]): Promise<Table> {
  async function* objects(): AsyncGenerator<Map<string, unknown>> {
    for await (const line of createInterface(createReadStream(path)))
      yield new Map(Object.entries(parseKeepingDigits(line) ?? {}));
  }
  const names = new Set<string>();
  for await (const object of objects()) for (const name of object.keys()) names.add(name);
  const header = names.size > 0 ? [...names] : mapped;
  const cellOf = (value: unknown): string | null =>
    value == null ? null : typeof value === 'string' ? value : JSON.stringify(value);
  return {
    reading: { format: 'csv', header },
    async *rows() {
      let line = 0;
      for await (const object of objects())
        yield [{ line: ++line, content: header.map((name) => cellOf(object.get(name))) }];
    },
  };
}
