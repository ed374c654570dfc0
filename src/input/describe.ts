import { MARK_NAMES, ORDER_NAMES } from '../messages/en/phrases.js';
import type { InputSettings } from '../migrate/input-settings.js';
import { quoted, someOf } from '../text.js';
import type { Reading } from './opened-file.js';

const FORMATS = {
  csv: 'Delimited text',
  json: 'JSON',
  jsonl: 'JSON Lines',
  xlsx: 'An xlsx workbook',
  xls: 'An xls workbook',
  ods: 'An ods workbook',
  html: 'An HTML table',
  xml: 'XML',
  parquet: 'Parquet',
  objects: 'Rows from a program',
};
const DELIMITERS: Readonly<Record<string, string>> = { ',': 'commas', ';': 'semicolons', '\t': 'tabs' };

/** How a file is read, in lines for people. */
export function describeReading(reading: Reading, { decimal, dates, timezone }: InputSettings): string[] {
  const { format, encoding, dialect, sheet, path, headerLine, headerFrom, settled = [] } = reading;
  const facts = [
    FORMATS[format],
    format !== 'objects' && encoding,
    dialect && (DELIMITERS[dialect.delimiter] ?? `${quoted(dialect.delimiter)} between cells`),
    dialect?.escape && 'backslash escapes',
    sheet && `sheet ${quoted(sheet)}`,
    path && `rows at ${quoted(path)}`,
    (dialect ?? sheet) &&
      (headerLine ? `header on ${headerFrom ? `lines ${headerFrom} to` : 'line'} ${headerLine}` : 'no header'),
  ];
  const inColumns = (fact: string, test: (column: (typeof settled)[number]) => boolean): string | false =>
    settled.some(test) && `${fact} in ${someOf(settled.filter(test).map(({ column }) => column))}`;
  // A point is news only where a comma was to be expected.
  const marks =
    dialect?.delimiter === ';' || settled.some((column) => column.decimal === ',') ? (['.', ','] as const) : [];
  const lines = [
    facts.filter(Boolean).join(', '),
    ...(decimal
      ? [`Decimal ${MARK_NAMES[decimal]}`]
      : marks.map((mark) => inColumns(`Decimal ${MARK_NAMES[mark]}`, (column) => column.decimal === mark))),
    ...(dates
      ? [`Dates as ${ORDER_NAMES[dates]}`]
      : (['dmy', 'mdy'] as const).map((order) =>
          inColumns(`Dates as ${ORDER_NAMES[order]}`, (column) => column.dates === order),
        )),
    ...settled.map(
      ({ column, currencies }) => currencies?.length === 1 && `Amounts in ${currencies[0]} in ${quoted(column)}`,
    ),
    timezone && `Times with no offset in ${timezone}`,
  ];
  return lines.filter((line) => typeof line === 'string' && line !== '') as string[];
}
