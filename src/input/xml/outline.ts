// The first pass over an XML document. It lists the kinds of element, and picks the kind whose elements are the rows.

import { refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { looseHeading } from '../../migrate/cells/headings.js';
import { XML_TEXT } from '../../migrate/cells/json-paths.js';
import { notATable } from '../bytes/unsupported-formats.js';
import type { SizeCheck } from '../limits.js';
import { headingsOf, type ReadRequest } from '../opened-file.js';
import type { TextFile } from '../text/encoding.js';
import { scanElements } from './scan.js';

/** What all the elements at one path have in common. */
export interface ElementKind {
  readonly path: string;
  readonly parent?: ElementKind;
  /** The names of their attributes and children. */
  readonly keys: Set<string>;
  /** Some parent has several of these elements, so they are a list in every parent. */
  repeats: boolean;
}

/** Lists the document's kinds of element by path, in the order in which they first open. */
export async function outlineOf(text: TextFile, sizes: SizeCheck): Promise<Map<string, ElementKind>> {
  const kinds = new Map<string, ElementKind>();
  const open: { kind: ElementKind; children?: Set<string> }[] = [];
  const pieces = scanElements(text, sizes, {
    open(path, name, attributes, line) {
      const parent = open.at(-1);
      const kind = kinds.get(path) ?? { path, parent: parent?.kind, keys: new Set<string>(), repeats: false };
      kinds.set(path, kind);
      for (const [key] of attributes) kind.keys.add(key);
      sizes.check('columns', Math.max(kinds.size, kind.keys.size), line);
      if (parent) {
        parent.children ??= new Set();
        kind.repeats ||= parent.children.has(name);
        parent.children.add(name);
        parent.kind.keys.add(name);
      }
      open.push({ kind });
    },
    text() {},
    close: () => void open.pop(),
  });
  for await (const _ of pieces);
  return kinds;
}

export const shownPath = ({ path }: ElementKind): string => path.replaceAll('/', '.');
const liesInList = ({ parent }: ElementKind): boolean => parent !== undefined && (parent.repeats || liesInList(parent));

/**
 * Picks the kind whose elements are the rows: the kind that `input.path` names, or else the kind that holds the most of
 * the mapped columns, or else the outermost kind that repeats.
 */
export function findRowKind(file: string, kinds: readonly ElementKind[], { fields, input }: ReadRequest): ElementKind {
  if (input.path !== undefined) return kindAtPath(file, kinds, input.path);
  const records = kinds.filter(mayBeRow);
  const [root, firstBelowRoot] = records;
  if (!root) throw notATable(file, 'xml-without-rows');

  const sought = fields.map((field) => headingsOf([field]).map(looseHeading));
  const matchCounts = records.map((kind) => columnsHeldBy(kind, sought));
  const most = matchCounts.reduce((a, b) => Math.max(a, b));
  const best = records.filter((_, index) => matchCounts[index] === most);
  const outermost = best.filter((kind) => kind.repeats && kind.keys.size > 0 && !liesInList(kind));
  if (most > 0) return onlyKind(file, outermost.length > 0 ? outermost : best);

  // No mapped column was found. In a document of one row, the only lists are those within that row.
  const loneRow = records.find((kind) => isWrappedRecord(kind, kinds));
  if (loneRow && outermost.every(({ path }) => path.startsWith(loneRow.path))) return loneRow;
  return outermost.length > 0 ? onlyKind(file, outermost) : (firstBelowRoot ?? root);
}

function mayBeRow({ keys, repeats }: ElementKind): boolean {
  return keys.size > 0 || repeats;
}

/** Finds the kind that a user's path names. The path may leave out the outer elements. */
function kindAtPath(file: string, kinds: readonly ElementKind[], path: string): ElementKind {
  const ending = looseHeading(`.${path.replace(/^[$/.]+|\[\*?\]/g, '').replaceAll('/', '.')}`);
  const named = kinds.filter((kind) => looseHeading(`.${shownPath(kind)}`).endsWith(ending));
  const namedInFull = named.filter((kind) => looseHeading(`.${shownPath(kind)}`) === ending);
  if (named.length > 0) return onlyKind(file, namedInFull.length > 0 ? namedInFull : named);
  const known = kinds.filter(mayBeRow).map(shownPath);
  throw refusal('no-such-path', { file, path, known, isXml: true, place: 'input.path' });
}

/** Refuses the file if there are several candidates, since the user must then choose. */
function onlyKind(file: string, candidates: readonly ElementKind[]): ElementKind {
  const [kind] = candidates;
  if (kind && candidates.length === 1) return kind;
  throw refusal('several-lists', { file, paths: candidates.map(shownPath), isXml: true });
}

/** Counts the columns that begin with one of a kind's keys. Each column is given as the headings that it may have. */
function columnsHeldBy(kind: ElementKind, columns: readonly string[][]): number {
  const keys = [...kind.keys, XML_TEXT].map(looseHeading);
  const isHeld = (heading: string): boolean =>
    keys.some((key) => heading === key || heading.startsWith(`${key}.`) || heading.startsWith(`${key}[`));
  return columns.filter((headings) => headings.some(isHeld)).length;
}

/** Whether a kind has several plain values, and its parent is a wrapper that holds nothing else. */
function isWrappedRecord({ path, keys, parent }: ElementKind, kinds: readonly ElementKind[]): boolean {
  const isPlainValue = (key: string): boolean => !kinds.find((kind) => kind.path === `${path}/${key}`)?.keys.size;
  return parent?.keys.size === 1 && [...keys].filter(isPlainValue).length > 1;
}

/** Warns of elements elsewhere that have the rows' name and some of their keys, since those are likely rows too. */
export function namesakeWarnings(kinds: readonly ElementKind[], row: ElementKind): Message[] {
  const ending = row.path.slice(row.path.lastIndexOf('/'));
  const others = kinds.filter(
    ({ path, keys }) =>
      path.endsWith(ending) && !`${path}/`.startsWith(`${row.path}/`) && [...keys].some((key) => row.keys.has(key)),
  );
  return others.length === 0 ? [] : [message('other-elements-fit', { paths: others.map(shownPath) })];
}
