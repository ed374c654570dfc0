// Streams the XML parts of xlsx and ods workbooks to a handler, within the size limits.

import { SaxesParser } from 'saxes';
import { type Archive, damaged } from '../bytes/archive.js';
import type { SizeCheck } from '../limits.js';

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Element names come without their prefixes, which differ from one program to the next. */
export interface XmlHandler {
  open?(name: string, attributes: Attributes, parent: string | undefined): void;
  close?(name: string): void;
  text?(text: string, name: string | undefined, parent: string | undefined): void;
}

/** An entity or an escape takes several characters for one. */
const MOST_PER_CHARACTER = 6;

/** Reads a part of an archive, and yields after each piece of the part. */
export async function* scanXml(archive: Archive, part: string, handler: XmlHandler): AsyncGenerator<void> {
  yield* scanPieces(archive.text(part), part, archive.sizes, handler);
}

/** Reads XML, and yields after each piece. `part` is for messages. saxes expands no entity that a document defines. */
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
    open.push(name);
    sizes.check('nesting', open.length);
  });
  parser.on('closetag', () => {
    const name = open.pop()!;
    handler.close?.(name);
  });
  parser.on('text', text);
  parser.on('cdata', text);
  for await (const piece of pieces) {
    // saxes gathers a whole text before it reports the text, so an endless text must be refused here.
    sinceTag += piece.length;
    sizes.check('cellSize', sinceTag / MOST_PER_CHARACTER - piece.length);
    parser.write(piece);
    yield;
  }
  parser.close();
}

/** Reads a part of an archive to its end. */
export async function readXml(archive: Archive, part: string, handler: XmlHandler): Promise<void> {
  for await (const _ of scanXml(archive, part, handler));
}

/** Whether text is a string's own, and not the phonetic guide that Japanese text may carry. */
export function isStringText(name: string | undefined, parent: string | undefined): boolean {
  return name === 't' && parent !== 'rPh';
}

/** Resolves escapes such as `_x000D_`, with which xlsx writes the characters that XML cannot hold. */
export function unescaped(text: string): string {
  return text.includes('_x')
    ? text.replace(/_x([\da-fA-F]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))
    : text;
}
