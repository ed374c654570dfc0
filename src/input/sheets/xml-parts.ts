import { SaxesParser } from 'saxes';
import { type Archive, damaged } from '../bytes/archive.js';
import type { SizeCheck } from '../limits.js';

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Names come without their prefixes, which differ from one program to the next. */
export interface XmlHandler {
  open?(name: string, attributes: Attributes, parent: string | undefined): void;
  close?(name: string): void;
  text?(text: string, name: string | undefined, parent: string | undefined): void;
}

/** An entity or an escape takes several characters for one. */
const MOST_PER_CHARACTER = 6;

/** Reads a part, and yields after each piece of it. */
export async function* scanXml(archive: Archive, part: string, handler: XmlHandler): AsyncGenerator<void> {
  yield* scanPieces(archive.text(part), part, archive.sizes, handler);
}

/** saxes expands no entity that a document defines. */
export async function* scanPieces(
  pieces: AsyncIterable<string>,
  part: string,
  sizes: SizeCheck,
  handler: XmlHandler,
): AsyncGenerator<void> {
  const parser = new SaxesParser({ position: false });
  const open: string[] = [];
  let sinceTag = 0;
  const text = (content: string): void => handler.text?.(content, open.at(-1), open.at(-2));
  parser.on('error', (error) => {
    throw damaged(sizes.file, `${part}: ${error.message.slice(0, 200)}`);
  });
  parser.on('opentag', (tag) => {
    const name = tag.name.slice(tag.name.indexOf(':') + 1);
    sinceTag = 0;
    handler.open?.(name, tag.attributes as Attributes, open.at(-1));
    sizes.check('nesting', open.push(name));
  });
  parser.on('closetag', () => {
    const name = open.pop()!;
    handler.close?.(name);
  });
  parser.on('text', text);
  parser.on('cdata', text);
  for await (const piece of pieces) {
    sizes.check('cellSize', (sinceTag += piece.length) / MOST_PER_CHARACTER - piece.length);
    parser.write(piece);
    yield;
  }
  parser.close();
}

export async function readXml(archive: Archive, part: string, handler: XmlHandler): Promise<void> {
  const pieces = scanXml(archive, part, handler);
  while (!(await pieces.next()).done);
}

/** Whether text is a string's own, and not the phonetic guide that Japanese text may carry. */
export function isStringText(name: string | undefined, parent: string | undefined): boolean {
  return name === 't' && parent !== 'rPh';
}

/** A workbook writes what XML cannot hold as `_x000D_`. */
export function unescaped(text: string): string {
  return text.includes('_x')
    ? text.replace(/_x([\da-fA-F]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))
    : text;
}
