// Words the "Read as" section of a run's summary: a file's format and layout, and how it writes numbers and dates.

import { MARK_NAMES, ORDER_NAMES } from '../messages/en/phrases.js';
import type { ColumnNotation } from '../migrate/cells/source-row.js';
import type { InputSettings } from '../migrate/input-settings.js';
import { quoted, someOf } from '../text.js';
import type { Reading } from './opened-file.js';

const FORMAT_NAMES = {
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
const DELIMITER_NAMES: Readonly<Record<string, string>> = { ',': 'commas', ';': 'semicolons', '\t': 'tabs' };

export function describeReading(reading: Reading, input: InputSettings): string[] {
  const { settled = [] } = reading;
  const lines = [layoutLine(reading), ...decimalLines(reading, input), ...dateLines(settled, input)];
  for (const { column, currencies } of settled) {
    if (currencies?.length === 1) lines.push(`Amounts in ${currencies[0]} in ${quoted(column)}`);
  }
  if (input.timezone) lines.push(`Times with no offset in ${input.timezone}`);
  return lines;
}

function layoutLine(reading: Reading): string {
  const { format, encoding, dialect, sheet, path } = reading;
  const facts = [
    FORMAT_NAMES[format],
    format !== 'objects' && encoding,
    dialect && (DELIMITER_NAMES[dialect.delimiter] ?? `${quoted(dialect.delimiter)} between cells`),
    dialect?.escape && 'backslash escapes',
    sheet && `sheet ${quoted(sheet)}`,
    path && `rows at ${quoted(path)}`,
    (dialect ?? sheet) && headerFact(reading),
  ];
  return facts.filter(Boolean).join(', ');
}

function headerFact({ headerLine, headerFrom }: Reading): string {
  if (!headerLine) return 'no header';
  return headerFrom ? `header on lines ${headerFrom} to ${headerLine}` : `header on line ${headerLine}`;
}

function decimalLines({ dialect, settled = [] }: Reading, { decimal }: InputSettings): string[] {
  if (decimal) return [`Decimal ${MARK_NAMES[decimal]}`];
  // A decimal point is worth a mention only in a file where a decimal comma was to be expected.
  const expectsComma = dialect?.delimiter === ';' || settled.some((column) => column.decimal === ',');
  if (!expectsComma) return [];
  return (['.', ','] as const).flatMap((mark) => {
    const columns = settled.filter((column) => column.decimal === mark);
    return factAbout(columns, `Decimal ${MARK_NAMES[mark]}`);
  });
}

function dateLines(settled: readonly ColumnNotation[], { dates }: InputSettings): string[] {
  if (dates) return [`Dates as ${ORDER_NAMES[dates]}`];
  return (['dmy', 'mdy'] as const).flatMap((order) => {
    const columns = settled.filter((column) => column.dates === order);
    return factAbout(columns, `Dates as ${ORDER_NAMES[order]}`);
  });
}

/** A line that states a fact and names the columns that it holds for, or no line if there are no columns. */
function factAbout(columns: readonly ColumnNotation[], fact: string): string[] {
  return columns.length > 0 ? [`${fact} in ${someOf(columns.map(({ column }) => column))}`] : [];
}
