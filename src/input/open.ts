import type { Migration } from '../migrate/migration.js';
import { openDelimited } from './delimited/index.js';
import { openObjects } from './objects.js';
import type { Source } from './source.js';
import type { Table } from './table.js';

export function openTable(source: Source, { fields }: Migration): Promise<Table> {
  return source.objects
    ? openObjects(
        source,
        fields.map(({ column }) => column),
      )
    : openDelimited(source);
}
