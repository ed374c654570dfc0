// Finds where a JSON document keeps its rows. Paths are spelt as `Position` spells them: `data.items[]` for the
// elements of an array, and empty where each root object is a row.

import type { Token } from 'stream-json/core/parser.js';
import { refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { looseHeading, placesOf } from '../../migrate/cells/headings.js';
import { splitPath } from '../../migrate/cells/json-paths.js';
import type { WantedColumn } from '../../migrate/definition/columns.js';
import { notATable } from '../bytes/unsupported-formats.js';
import type { SizeCheck } from '../limits.js';
import type { ReadRequest } from '../opened-file.js';
import type { TextFile } from '../text/encoding.js';
import { beginsValue, Position, scanDocument } from './document.js';

const MOST_NOTED = 1000;

export interface RowPath {
  readonly path: string;
  /** Warnings that the path is a guess, and may be wrong. */
  readonly doubts?: Message[];
}

/** What a pass over the document shows of its shape. */
class Outline {
  /** The paths of the elements of all arrays. */
  readonly arrays = new Set<string>();
  /** The members of `arrays` that have at least one element. */
  readonly filledArrays = new Set<string>();
  /** The arrays that hold objects and lie within no other array. Each could hold the rows. */
  readonly tables = new Set<string>();
  readonly rootKeys = new Set<string>();
  /** How many objects stand side by side at the top level. */
  rootCount = 0;
  private readonly position = new Position();

  add(token: Token): void {
    const { path, depth } = this.position;
    if (depth === 0 && token.name === 'startObject') this.rootCount++;
    if (depth === 1 && token.name === 'keyValue') note(this.rootKeys, token.value);
    if (beginsValue(token) && this.arrays.has(path)) this.filledArrays.add(path);
    if (token.name === 'startArray') note(this.arrays, `${path}[]`);
    if (token.name === 'startObject' && path.indexOf('[]') === path.length - 2 && depth > 0) note(this.tables, path);
    this.position.step(token);
  }
}

function note(set: Set<string>, item: string): void {
  if (set.size < MOST_NOTED) set.add(item);
}

/** The path of an array itself, as users write it, from the path of its elements. */
export function arrayPath(elementPath: string): string {
  return elementPath.slice(0, -'[]'.length);
}

export async function findRowPath(
  text: TextFile,
  head: string,
  request: ReadRequest,
  sizes: SizeCheck,
): Promise<RowPath> {
  const setting = request.input.path;
  const given = setting
    ?.replace(/^\$\.?/, '')
    .replaceAll('[*]', '[]')
    .replace(/(\[\])?$/, '[]');
  if ((given ?? '[]') === '[]' && /^\s*\[/.test(head)) return { path: '[]' };

  const outline = new Outline();
  for await (const _ of scanDocument(text, sizes, (token) => outline.add(token))) {
    const hasSeenEnough = given ? outline.arrays.has(given) : outline.rootCount > 1;
    if (hasSeenEnough) break;
  }
  if (setting === undefined || given === undefined) return guessRowPath(text.name, outline, request);

  if (outline.arrays.has(given)) return { path: given };
  const arrays = [...outline.arrays];
  const alike = arrays.find((path) => looseHeading(path) === looseHeading(given));
  if (alike) return { path: alike };
  throw refusal('no-such-path', {
    file: text.name,
    path: setting,
    known: arrays.map(arrayPath),
    isXml: false,
    place: 'input.path',
  });
}

function guessRowPath(file: string, outline: Outline, { fields }: ReadRequest): RowPath {
  const { arrays, filledArrays, tables } = outline;
  const rootKeys = [...outline.rootKeys];
  const isInRoot = ({ column }: WantedColumn): boolean =>
    placesOf(rootKeys, splitPath(rootKeys, column).top).length > 0;
  const isMappedInto = (table: string): boolean =>
    fields.some(({ column }) => looseHeading(column).startsWith(looseHeading(arrayPath(table))));
  const rootHasAllColumns = fields.length > 0 && fields.every(isInRoot);
  // The root itself is a row if the migration maps its keys, unless those may as well be the keys of a table's rows.
  const isRootARow = rootHasAllColumns && (tables.size === 0 || [...tables].some(isMappedInto));
  if (outline.rootCount > 1 || isRootARow) return { path: '' };
  if (tables.size > 1) throw refusal('several-lists', { file, paths: [...tables].map(arrayPath), isXml: false });
  if (tables.size === 0 && fields.some(isInRoot)) return { path: '' };

  const [path] = tables.size > 0 ? tables : arrays;
  if (path === undefined) throw notATable(file, 'json-without-rows');
  // An empty array elsewhere may be the real list of rows, in an export that has none.
  const empty = [...arrays].find(
    (other) => other !== path && !filledArrays.has(other) && !arrayPath(other).includes('[]'),
  );
  if (empty === undefined && !rootHasAllColumns) return { path };
  const doubt = message('rows-path-guessed', { path: arrayPath(path), emptyArray: empty && arrayPath(empty) });
  return { path, doubts: [doubt] };
}
