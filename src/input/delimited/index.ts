import { createReadStream } from 'node:fs';
import { RowgraftError } from '../../errors.js';
import { fileError } from '../files.js';
import type { Source } from '../source.js';
import type { Dialect, RawRow, Table } from '../table.js';
import { blankTest, splitCells } from './cells.js';
import { Framer } from './framer.js';

const CSV: Dialect = { delimiter: ',', quote: '"' };

async function* framed({ path, name }: Source): AsyncGenerator<RawRow[]> {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const framer = new Framer(CSV);
  const isBlank = blankTest(CSV);
  const filled = (rows: RawRow[]): RawRow[] => rows.filter(({ content }) => !isBlank(content as string));
  try {
    for await (const bytes of createReadStream(path))
      yield filled(framer.push(decoder.decode(bytes, { stream: true })));
    yield filled([...framer.push(decoder.decode()), ...framer.end()]);
  } catch (error) {
    if (error instanceof TypeError) throw new RowgraftError(`${name} is not UTF-8 text. Save it as UTF-8.`);
    throw fileError('read', name, error);
  }
}

export async function openDelimited(source: Source): Promise<Table> {
  for await (const [first] of framed(source)) {
    if (!first) continue;
    const header = splitCells([first.content as string], CSV)[0]!.map((name) => name.trim());
    return {
      reading: { format: 'csv', header, dialect: CSV },
      async *rows() {
        for await (const rows of framed(source)) yield rows.filter(({ line }) => line > first.line);
      },
    };
  }
  throw new RowgraftError(`${source.name} is empty: it needs at least a header line.`);
}
