import type { Token } from 'stream-json/core/parser.js';
import { faultData, refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { looseHeading, placesOf } from '../../migrate/cells/headings.js';
import { splitPath } from '../../migrate/cells/json-paths.js';
import { clipped } from '../../text.js';
import { notATable } from '../bytes/unsupported-formats.js';
import type { SizeCheck } from '../limits.js';
import type { RawRow, ReadRequest } from '../opened-file.js';
import type { TextFile } from '../text/encoding.js';
import type { KeyCollector } from './keys.js';
import { RowAssembler, rowOf } from './rows.js';
import { JsonSyntaxError, lineParts, Scanner } from './scanner.js';

const MOST_NOTED = 1000;

/** Follows the path of the value that the next token begins: `data.items[]` for an element, and empty for the root. */
class Position {
  path = '';
  private readonly open: string[] = [];

  step(token: Token): void {
    const parent = this.open.at(-1);
    if (token.name === 'keyValue') this.path = `${parent ? `${parent}.` : ''}${token.value}`;
    else if (token.name === 'endObject' || token.name === 'endArray') this.path = this.open.pop()!;
    else if (token.name === 'startObject' || token.name === 'startArray') this.open.push(this.path);
    if (token.name === 'startArray') this.path += '[]';
  }

  get depth(): number {
    return this.open.length;
  }
}

const beginsValue = ({ name }: Token): boolean => name !== 'keyValue' && name !== 'endObject' && name !== 'endArray';

/** Gives `take` every token, and yields after each piece of the text. */
async function* scan(
  text: TextFile,
  sizes: SizeCheck,
  take: (token: Token, line: number) => void,
): AsyncGenerator<void> {
  const scanner = new Scanner(sizes, take);
  let last = { text: '', line: 1 };
  try {
    for await (const parts of lineParts(text.pieces())) {
      for (last of parts) {
        const { fault } = text.checked({ line: last.line, content: [] }, last.text);
        if (fault) throw refusal('unreadable-line', { file: text.name, line: last.line, reason: faultData(fault) });
        scanner.feed(last.text, last.line);
      }
      yield;
    }
    scanner.feed(undefined, last.line);
    yield;
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    throw refusal('invalid-json', {
      file: text.name,
      line: last.line,
      detail: error.message,
      value: clipped(last.text.trim()),
    });
  }
}

/** The path of the rows, as `Position` spells it, with any reason to doubt it. */
export async function findRows(
  text: TextFile,
  head: string,
  { fields, input }: ReadRequest,
  sizes: SizeCheck,
): Promise<{ path?: string; doubts?: Message[] }> {
  const given = input.path
    ?.replace(/^\$\.?/, '')
    .replaceAll('[*]', '[]')
    .replace(/(\[\])?$/, '[]');
  if ((given ?? '[]') === '[]' && /^\s*\[/.test(head)) return { path: '[]' };

  const position = new Position();
  const [tables, arrays, rootKeys] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const note = (set: Set<string>, item: string): unknown => set.size < MOST_NOTED && set.add(item);
  const filled = new Set<string>();
  let roots = 0;
  const take = (token: Token): void => {
    const { path, depth } = position;
    if (depth === 0 && token.name === 'startObject') roots++;
    if (depth === 1 && token.name === 'keyValue') note(rootKeys, token.value);
    if (beginsValue(token) && arrays.has(path)) filled.add(path);
    if (token.name === 'startArray') note(arrays, `${path}[]`);
    if (token.name === 'startObject' && path.indexOf('[]') === path.length - 2 && depth > 0) note(tables, path);
    position.step(token);
  };
  const named = (): string | undefined => [...arrays].find((path) => looseHeading(path) === looseHeading(given!));
  for await (const _ of scan(text, sizes, take)) if (given ? arrays.has(given) : roots > 1) break;

  const shown = (paths: Set<string>): string[] => [...paths].map((path) => path.slice(0, -2));
  if (given) {
    if (arrays.has(given)) return { path: given };
    const found = named();
    if (found) return { path: found };
    throw refusal('no-such-path', {
      file: text.name,
      path: input.path!,
      known: shown(arrays),
      isXml: false,
      place: 'input.path',
    });
  }
  const keys = [...rootKeys];
  const isOwn = ({ column }: ReadRequest['fields'][number]): boolean =>
    placesOf(keys, splitPath(keys, column).top).length > 0;
  const looksInto = (table: string): boolean =>
    fields.some(({ column }) => looseHeading(column).startsWith(looseHeading(table.slice(0, -2))));
  // The root itself is a row if the migration maps its keys, unless they may as well be those of a table's rows.
  const isRow = fields.length > 0 && fields.every(isOwn) && (tables.size === 0 || [...tables].some(looksInto));
  if (roots > 1 || isRow) return { path: '' };
  if (tables.size > 1) {
    throw refusal('several-lists', { file: text.name, paths: shown(tables), isXml: false });
  }
  if (tables.size === 0 && fields.some(isOwn)) return { path: '' };
  const [only] = tables.size > 0 ? tables : arrays;
  if (only !== undefined) {
    const empty = [...arrays].find((path) => path !== only && !filled.has(path) && !path.slice(0, -2).includes('[]'));
    const isInDoubt = empty !== undefined || (fields.length > 0 && fields.every(isOwn));
    const doubt = message('rows-path-guessed', { path: only.slice(0, -2), emptyArray: empty?.slice(0, -2) });
    return { path: only, doubts: isInDoubt ? [doubt] : [] };
  }
  throw notATable(text.name, 'json-without-rows');
}

/** The rows of a JSON document. A syntax error refuses the file, since no one can tell where the next row begins. */
export async function* documentRows(
  text: TextFile,
  path: string,
  keys: KeyCollector,
  sizes: SizeCheck,
): AsyncGenerator<RawRow[]> {
  const position = new Position();
  const rows: RawRow[] = [];
  let assembler: RowAssembler | undefined;
  const take = (token: Token, line: number): void => {
    // What follows a root array is more rows, and must not be passed over.
    const isStray = position.depth === 0 && path === '[]' && token.name !== 'startArray';
    if (!assembler && beginsValue(token) && (position.path === path || isStray))
      assembler = new RowAssembler(sizes, line);
    if (!assembler) return position.step(token);
    const value = assembler.add(token);
    if (value === undefined) return;
    const row = rowOf(value, assembler.line, keys);
    if (row) rows.push(row);
    assembler = undefined;
  };
  for await (const _ of scan(text, sizes, take)) yield rows.splice(0);
}
