// Writes an Excel workbook as a stream. Every cell is text, so that no cell is run as a formula or reformatted.

import { Readable } from 'node:stream';
import { columnLetters } from '../input/column-names.js';

export interface SheetRow {
  readonly cells: readonly string[];
  /** The indexes of the cells that are highlighted as wrong. */
  readonly marked?: ReadonlySet<number>;
}

export interface SheetToWrite {
  readonly name: string;
  readonly headings: readonly string[];
  /** The line of the headings, if it is not the first line. */
  readonly headerLine?: number;
  readonly rows?: AsyncIterable<SheetRow>;
}

// Excel's limits.
export const MOST_ROWS = 1_048_576;
export const MOST_COLUMNS = 16_384;
const LONGEST_CELL = 32_767;
const LONGEST_NAME = 31;

const XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const MAIN = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main';
const RELATION = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const PACKAGE = 'http://schemas.openxmlformats.org/package/2006';
const TYPE = 'application/vnd.openxmlformats-officedocument.spreadsheetml';
export const XLSX_TYPE = `${TYPE}.sheet`;

/**
 * Indexes into `cellXfs` below. All three have the number format Text (49), so that a spreadsheet also leaves what a
 * person types as it is.
 */
const STYLE = { plain: 1, heading: 2, marked: 3 };
const font = (more = ''): string => `<font>${more}<sz val="11"/><name val="Calibri"/></font>`;
const format = (number: number, fontId: number, fillId: number): string =>
  `<xf numFmtId="${number}" fontId="${fontId}" fillId="${fillId}" borderId="0" applyNumberFormat="1" applyFont="1" applyFill="1"/>`;
const STYLES =
  `<styleSheet xmlns="${MAIN}"><fonts>${font()}${font('<b/>')}${font('<b/><color rgb="FF9C0006"/>')}</fonts>` +
  '<fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>' +
  '<fill><patternFill patternType="solid"><fgColor rgb="FFFFC7CE"/></patternFill></fill></fills>' +
  `<borders><border/></borders><cellStyleXfs>${format(0, 0, 0)}</cellStyleXfs>` +
  `<cellXfs>${format(0, 0, 0)}${format(49, 0, 0)}${format(49, 1, 0)}${format(49, 2, 2)}</cellXfs>` +
  '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>';

/** As much of a text as a cell can hold. */
export function fittingCell(text: string): string {
  return text.length > LONGEST_CELL ? text.slice(0, LONGEST_CELL).replace(/[\ud800-\udbff]$/, '') : text;
}

/**
 * Escapes a text for XML. A character that XML cannot hold, or would change, is written `_xHHHH_`. So is the underscore
 * of a text that already looks like that.
 */
function escaped(text: string): string {
  return text
    .replace(
      /_(?=x[\da-f]{4})|[^\P{Cc}\t\n]|[\p{Cs}\ufffe\uffff]/giu,
      (unit) => `_x${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
    )
    .replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

function rowXml(line: number, cells: readonly string[], styleAt: (place: number) => number): string {
  const cellsXml = cells.map((text, place) => {
    const start = `<c r="${columnLetters(place)}${line}" s="${styleAt(place)}"`;
    return text === ''
      ? `${start}/>`
      : `${start} t="inlineStr"><is><t xml:space="preserve">${escaped(fittingCell(text))}</t></is></c>`;
  });
  return `<row r="${line}">${cellsXml.join('')}</row>`;
}

async function* sheetXml({ headings, headerLine = 1, rows }: SheetToWrite): AsyncGenerator<Buffer> {
  const columns = headings.map(
    (name, index) =>
      `<col min="${index + 1}" max="${index + 1}" width="${Math.min(40, Math.max(14, name.length + 3))}" style="${STYLE.plain}" customWidth="1"/>`,
  );
  let xml =
    `${XML}<worksheet xmlns="${MAIN}"><sheetViews><sheetView workbookViewId="0">` +
    `<pane ySplit="${headerLine}" topLeftCell="A${headerLine + 1}" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>` +
    `${columns.length > 0 ? `<cols>${columns.join('')}</cols>` : ''}<sheetData>${rowXml(headerLine, headings, () => STYLE.heading)}`;
  let line = headerLine;
  for await (const { cells, marked } of rows ?? []) {
    line++;
    xml += rowXml(line, cells, (place) => (marked?.has(place) ? STYLE.marked : STYLE.plain));
    if (xml.length < 65_536) continue;
    yield Buffer.from(xml);
    xml = '';
  }
  yield Buffer.from(`${xml}</sheetData></worksheet>`);
}

/** Sheet names that Excel accepts: short, different whatever their case, and without the characters of references. */
function sheetNames(sheets: readonly SheetToWrite[]): string[] {
  // Excel reserves the name History.
  const taken = new Set(['history']);
  return sheets.map(({ name }) => {
    const plain = name.replace(/[[\]:*?/\\\p{Cc}]/gu, '_');
    for (let count = 1; ; count++) {
      const suffix = count === 1 ? '' : ` (${count})`;
      const stem = plain.slice(0, LONGEST_NAME - suffix.length).replace(/^'|'$|\p{Cs}/gu, '_') || 'Sheet';
      const candidate = stem + suffix;
      if (taken.has(candidate.toLowerCase())) continue;
      taken.add(candidate.toLowerCase());
      return candidate;
    }
  });
}

/** Yields the bytes of a workbook. Each sheet's rows are read only as the bytes are consumed. */
export async function* xlsxOf(sheets: readonly SheetToWrite[]): AsyncGenerator<Uint8Array> {
  const zip = new (await import('yazl')).ZipFile();
  const output = zip.outputStream as Readable;
  const add = (path: string, xml: string): void => zip.addBuffer(Buffer.from(XML + xml), path);
  const forEachSheet = (xml: (number: number, name: string) => string): string =>
    sheetNames(sheets)
      .map((name, index) => xml(index + 1, name))
      .join('');
  const part = (path: string, type: string): string =>
    `<Override PartName="/xl/${path}" ContentType="${TYPE}.${type}+xml"/>`;
  const relation = (id: string, type: string, path: string): string =>
    `<Relationship Id="${id}" Type="${RELATION}/${type}" Target="${path}"/>`;
  const relations = (xml: string): string => `<Relationships xmlns="${PACKAGE}/relationships">${xml}</Relationships>`;
  add(
    '[Content_Types].xml',
    `<Types xmlns="${PACKAGE}/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
      `<Default Extension="xml" ContentType="application/xml"/>${part('workbook.xml', 'sheet.main')}${part('styles.xml', 'styles')}` +
      `${forEachSheet((n) => part(`worksheets/sheet${n}.xml`, 'worksheet'))}</Types>`,
  );
  add('_rels/.rels', relations(relation('book', 'officeDocument', 'xl/workbook.xml')));
  add(
    'xl/workbook.xml',
    `<workbook xmlns="${MAIN}" xmlns:r="${RELATION}"><bookViews><workbookView/></bookViews>` +
      `<sheets>${forEachSheet((n, name) => `<sheet name="${escaped(name)}" sheetId="${n}" r:id="sheet${n}"/>`)}</sheets></workbook>`,
  );
  add(
    'xl/_rels/workbook.xml.rels',
    relations(
      forEachSheet((n) => relation(`sheet${n}`, 'worksheet', `worksheets/sheet${n}.xml`)) +
        relation('styles', 'styles', 'styles.xml'),
    ),
  );
  add('xl/styles.xml', STYLES);
  zip.on('error', (error: Error) => output.destroy(error));
  sheets.forEach((sheet, index) =>
    zip.addReadStreamLazy(`xl/worksheets/sheet${index + 1}.xml`, (provideStream) =>
      provideStream(
        null,
        Readable.from(sheetXml(sheet)).on('error', (error) => output.destroy(error)),
      ),
    ),
  );
  zip.end();
  yield* output;
}
