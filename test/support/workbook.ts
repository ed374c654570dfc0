import { buffer } from 'node:stream/consumers';
import { ZipFile } from 'yazl';

export function zipped(parts: Record<string, string>) {
  const zip = new ZipFile();
  for (const [name, text] of Object.entries(parts))
    zip.addBuffer(Buffer.from(text), name, { mtime: new Date(2020, 0) });
  zip.end();
  return buffer(zip.outputStream);
}

export const inline = (text: string) => `<c t="inlineStr"><is><t>${text}</t></is></c>`;

/** Style 1 is a date, 2 a date and time, 3 pads with zeros, and 4 is a time. */
const STYLES = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd/mm/yyyy\\ hh:mm"/><numFmt numFmtId="165" formatCode="00000"/></numFmts>
  <cellXfs>${[0, 14, 164, 165, 21].map((id) => `<xf numFmtId="${id}"/>`).join('')}</cellXfs></styleSheet>`;

/** The parts of a workbook. Each sheet is a list of rows, each the XML of its cells. */
export function workbookParts(sheets: Record<string, string[]>, { strings = [] as string[], from1904 = false } = {}) {
  const names = Object.keys(sheets);
  const each = (xml: (name: string, number: number) => string) => names.map((name, at) => xml(name, at + 1)).join('');
  const sheetXml = (rows: string[]) =>
    `<worksheet><sheetData>${rows.map((cells, at) => `<row r="${at + 1}">${cells}</row>`).join('')}</sheetData></worksheet>`;
  return {
    'xl/workbook.xml': `<workbook><workbookPr date1904="${Number(from1904)}"/><sheets>${each((name, n) => `<sheet name="${name}" r:id="r${n}"/>`)}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${each((_, n) => `<Relationship Id="r${n}" Type="x/worksheet" Target="sheet${n}.xml"/>`)}</Relationships>`,
    'xl/styles.xml': STYLES,
    'xl/sharedStrings.xml': `<sst>${strings.map((xml) => `<si>${xml}</si>`).join('')}</sst>`,
    ...Object.fromEntries(names.map((name, at) => [`xl/sheet${at + 1}.xml`, sheetXml(sheets[name]!)])),
  } as Record<string, string>;
}

export const workbook = (...args: Parameters<typeof workbookParts>) => zipped(workbookParts(...args));
