// Streams the elements of a user's XML document to a handler, within the size limits. A workbook's XML has a scanner of
// its own, in sheets/xml-parts.ts.

import { SaxesParser } from 'saxes';
import { faultData, refusal } from '../../errors.js';
import { lineEndsIn, printable } from '../../text.js';
import type { SizeCheck } from '../limits.js';
import type { TextFile } from '../text/encoding.js';

export interface ElementHandler {
  /** `path` is the names from the root down to this element, joined by `/`. An attribute's name begins with `@`. */
  open(path: string, name: string, attributes: [name: string, value: string][], line: number): void;
  text(text: string): void;
  close(): void;
}

/** An entity takes several characters for one. */
const MOST_PER_CHARACTER = 6;

/**
 * Reads a document, and yields after each piece. saxes expands no entity that a document defines, and fetches nothing.
 */
export async function* scanElements(file: TextFile, sizes: SizeCheck, handler: ElementHandler): AsyncGenerator<void> {
  const parser = new SaxesParser();
  const paths: string[] = [];
  let line = 1;
  let sinceTag = 0;
  let hasBegun = false;
  parser.on('error', ({ message }) => {
    const detail = printable(message.replace(/^\d+:\d+: |\.$/g, '').slice(0, 200));
    throw refusal('invalid-xml', { file: file.name, line: parser.line, detail, isEntity: detail.includes('entity') });
  });
  parser.on('opentagstart', () => (line = parser.line));
  parser.on('opentag', ({ name, attributes }) => {
    sinceTag = 0;
    const path = paths.length > 0 ? `${paths.at(-1)}/${name}` : name;
    paths.push(path);
    sizes.check('nesting', paths.length, line);
    const dataAttributes = Object.entries(attributes)
      .filter(([key]) => !/^(xmlns(:|$)|xsi:)/.test(key))
      .map(([key, value]): [string, string] => [`@${key}`, value]);
    handler.open(path, name, dataAttributes, line);
  });
  parser.on('closetag', () => {
    paths.pop();
    handler.close();
  });
  parser.on('text', (text) => handler.text(text));
  parser.on('cdata', (text) => handler.text(text));
  for await (const piece of file.pieces()) {
    const { fault } = file.checked({ line, content: [] }, piece);
    if (fault) {
      const badLine = parser.line + lineEndsIn(piece.slice(0, piece.indexOf('\ufffd')));
      throw refusal('unreadable-line', { file: file.name, line: badLine, reason: faultData(fault) });
    }
    // saxes gathers a whole text before it reports the text, so an endless text must be refused here.
    sinceTag += piece.length;
    sizes.check('cellSize', sinceTag / MOST_PER_CHARACTER - piece.length, line);
    // Many scripts write a blank line before the XML declaration, which saxes refuses. Such a declaration is renamed,
    // to pass as a processing instruction.
    parser.write(hasBegun ? piece : piece.replace(/^(\s+<\?)xml(?=\s)/, '$1declaration'));
    hasBegun = true;
    yield;
  }
  parser.close();
}
