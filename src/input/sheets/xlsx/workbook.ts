// Reads the structure of an xlsx workbook: which parts of its archive hold the sheets, the strings, the styles and the
// tables.

import { posix } from 'node:path';
import type { Archive } from '../../bytes/archive.js';
import { notATable } from '../../bytes/unsupported-formats.js';
import { type CellRange, rangeNamed } from '../book.js';
import { type Attributes, readXml } from '../xml-parts.js';

interface SheetPart {
  readonly name: string;
  readonly part: string;
  readonly hidden: boolean;
}

export interface Workbook {
  readonly sheets: readonly SheetPart[];
  readonly from1904: boolean;
  /** The workbook asks to be calculated when it is opened, as those that a script writes do. */
  readonly isUncalculated: boolean;
  readonly stringsPart?: string;
  readonly stylesPart?: string;
}

/** A link from one part of the archive to another. */
interface Relation {
  readonly id?: string;
  /** The last word of the relation's type, which is the same in the strict and the transitional format. */
  readonly type?: string;
  readonly part: string;
}

async function relationsOf(archive: Archive, part: string): Promise<Relation[]> {
  const folder = posix.dirname(part);
  const list = posix.join(folder, '_rels', `${posix.basename(part)}.rels`);
  const relations: Relation[] = [];
  const open = (name: string, { Id, Type, Target = '' }: Attributes): void => {
    if (name !== 'Relationship') return;
    relations.push({ id: Id, type: Type?.split('/').at(-1), part: posix.resolve('/', folder, Target).slice(1) });
    archive.sizes.check('rowValues', relations.length);
  };
  if (archive.has(list)) await readXml(archive, list, { open });
  return relations;
}

export async function readWorkbook(archive: Archive): Promise<Workbook> {
  const rootRelations = await relationsOf(archive, '');
  const main = rootRelations.find(({ type }) => type === 'officeDocument')?.part ?? 'xl/workbook.xml';
  checkIsWorkbook(archive, main);
  const relations = await relationsOf(archive, main);
  const byId = new Map(relations.map((relation) => [relation.id, relation]));
  const sheets: SheetPart[] = [];
  let from1904 = false;
  let isUncalculated = false;
  await readXml(archive, main, {
    open(name, attributes, parent) {
      if (name === 'workbookPr' && parent === 'workbook') from1904 = isTrue(attributes.date1904);
      if (name === 'calcPr') isUncalculated = isTrue(attributes.fullCalcOnLoad);
      if (name !== 'sheet') return;
      // The attribute is usually `r:id`, but its prefix may differ.
      const [, relationId] = Object.entries(attributes).find(([key]) => key.endsWith(':id')) ?? [];
      const relation = byId.get(relationId);
      const hidden = (attributes.state ?? 'visible') !== 'visible';
      if (relation?.type === 'worksheet') sheets.push({ name: attributes.name ?? '', part: relation.part, hidden });
      // A relation gives one sheet at most, however often it is named.
      byId.delete(relation?.id);
    },
  });
  const partOf = (type: string, usualPart: string): string | undefined =>
    [relations.find((relation) => relation.type === type)?.part, usualPart].find((part) => part && archive.has(part));
  return {
    sheets,
    from1904,
    isUncalculated,
    stringsPart: partOf('sharedStrings', 'xl/sharedStrings.xml'),
    stylesPart: partOf('styles', 'xl/styles.xml'),
  };
}

function isTrue(attribute: string | undefined): boolean {
  return attribute === '1' || attribute === 'true';
}

/** The cells in which a sheet's tables declare their totals. */
export async function totalsOf(archive: Archive, sheet: string): Promise<CellRange[]> {
  const totals: CellRange[] = [];
  const open = (name: string, { ref = '', totalsRowCount }: Attributes): void => {
    const range = name === 'table' && Number(totalsRowCount) > 0 ? rangeNamed(ref) : undefined;
    if (range) totals.push({ ...range, top: range.bottom - Number(totalsRowCount) + 1 });
  };
  for (const { type, part } of await relationsOf(archive, sheet)) {
    if (type === 'table') await readXml(archive, part, { open });
  }
  return totals;
}

/** Refuses a document that is not an xlsx workbook, and says what it is instead. `main` names its main part. */
function checkIsWorkbook(archive: Archive, main: string): void {
  const { name } = archive.source;

  if (main.endsWith('.bin')) throw notATable(name, 'xlsb');
  if (main.startsWith('word/') || archive.has('word/document.xml')) throw notATable(name, 'word');
  if (main.startsWith('ppt/')) throw notATable(name, 'powerpoint');
  if (archive.has(main)) return;

  if (archive.has('Index/Document.iwa')) throw notATable(name, 'numbers');
  throw notATable(name, 'other-document');
}
