// The kinds of file that Rowgraft recognises but cannot read, and the kinds that it can find damaged.

const EXPORT = 'Export the table as CSV, JSON or xlsx.';
const UNPACK = 'Unpack it first.';
const REPACK = 'Unpack it first, or use zip or gzip.';
const SAVE = 'Save it as .xlsx or as CSV.';

export const UNREADABLE_FORMATS = {
  mhtml: { name: 'a web archive', remedy: 'Open it in a spreadsheet, and save it as xlsx.' },
  pdf: { name: 'a PDF document', remedy: EXPORT },
  rtf: { name: 'an RTF document', remedy: EXPORT },
  png: { name: 'a PNG image', remedy: EXPORT },
  jpeg: { name: 'a JPEG image', remedy: EXPORT },
  gif: { name: 'a GIF image', remedy: EXPORT },
  sqlite: { name: 'an SQLite database', remedy: EXPORT },
  'pg-dump': { name: 'a PostgreSQL dump', remedy: 'Load it with pg_restore.' },
  binary: { name: 'binary data', remedy: EXPORT },
  'gzip-twice': { name: 'gzipped twice', remedy: UNPACK },
  tar: { name: 'a tar archive', remedy: UNPACK },
  '7z': { name: 'a 7-Zip archive', remedy: REPACK },
  rar: { name: 'a RAR archive', remedy: REPACK },
  bzip2: { name: 'a bzip2 file', remedy: REPACK },
  xz: { name: 'an xz file', remedy: REPACK },
  zstd: { name: 'a Zstandard file', remedy: REPACK },
  xlsb: { name: 'a binary .xlsb workbook', remedy: SAVE },
  numbers: { name: 'a Numbers file', remedy: SAVE },
  word: { name: 'a Word document', remedy: EXPORT },
  powerpoint: { name: 'a PowerPoint file', remedy: EXPORT },
  'other-office': { name: 'an Office document that is no workbook', remedy: EXPORT },
  'other-open-document': { name: 'an OpenDocument file that is no spreadsheet', remedy: EXPORT },
  'other-document': { name: 'a document that is no workbook', remedy: EXPORT },
  'encrypted-parquet': { name: 'an encrypted Parquet file', remedy: EXPORT },
  'parquet-variant': { name: 'a Parquet file with a VARIANT column', remedy: 'Export that column as JSON.' },
  'html-without-table': { name: 'an HTML page with no table', remedy: EXPORT },
  'xml-without-rows': { name: 'XML with no element that could be a row', remedy: EXPORT },
  'json-without-rows': {
    name: 'JSON with no array of objects',
    remedy: 'Give each row as an object, in an array or on a line of its own.',
  },
};
export type UnreadableFormat = keyof typeof UNREADABLE_FORMATS;

const GET_AGAIN = 'Get it again.';

export const DAMAGED_FORMATS = {
  workbook: { name: 'workbook', remedy: 'Open it and save it again.' },
  zip: { name: 'zip archive', remedy: GET_AGAIN },
  'zip-or-workbook': { name: 'zip archive or workbook', remedy: GET_AGAIN },
  gzip: { name: 'gzip file', remedy: GET_AGAIN },
  parquet: { name: 'Parquet file', remedy: GET_AGAIN },
  html: { name: 'HTML table', remedy: GET_AGAIN },
};
export type DamagedFormat = keyof typeof DAMAGED_FORMATS;
