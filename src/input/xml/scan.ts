import { SaxesParser } from 'saxes';
import { faultData, refusal } from '../../errors.js';
import { lineEndsIn, printable } from '../../text.js';
import type { SizeCheck } from '../limits.js';
import type { TextFile } from '../text/encoding.js';

export interface ElementHandler {
  /** `path` has the names from the root's on, with `/` between them. Attributes begin with `@`. */
  open(path: string, name: string, attributes: [string, string][], line: number): void;
  text(text: string): void;
  close(): void;
}

/** An entity takes several characters for one. */
const MOST_PER_CHARACTER = 6;

/** Reads a document, and yields after each piece. saxes expands no entity that a document defines, and fetches nothing. */
export async function* scanElements(file: TextFile, sizes: SizeCheck, handler: ElementHandler): AsyncGenerator<void> {
  const parser = new SaxesParser();
  const paths: string[] = [];
  let [line, sinceTag, hasBegun] = [1, 0, false];
  parser.on('error', ({ message }) => {
    const detail = printable(message.replace(/^\d+:\d+: |\.$/g, '').slice(0, 200));
    throw refusal('invalid-xml', { file: file.name, line: parser.line, detail, isEntity: detail.includes('entity') });
  });
  parser.on('opentagstart', () => (line = parser.line));
  parser.on('opentag', ({ name, attributes }) => {
    sinceTag = 0;
    sizes.check('nesting', paths.push(paths.length > 0 ? `${paths.at(-1)}/${name}` : name), line);
    const own = Object.entries(attributes).filter(([key]) => !/^(xmlns(:|$)|xsi:)/.test(key));
    handler.open(
      paths.at(-1)!,
      name,
      own.map(([key, value]) => [`@${key}`, value]),
      line,
    );
  });
  parser.on('closetag', () => (paths.pop(), handler.close()));
  parser.on('text', (text) => handler.text(text));
  parser.on('cdata', (text) => handler.text(text));
  for await (const piece of file.pieces()) {
    const { fault } = file.checked({ line, content: [] }, piece);
    if (fault) {
      const badLine = parser.line + lineEndsIn(piece.slice(0, piece.indexOf('\ufffd')));
      throw refusal('unreadable-line', { file: file.name, line: badLine, reason: faultData(fault) });
    }
    sizes.check('cellSize', (sinceTag += piece.length) / MOST_PER_CHARACTER - piece.length, line);
    // Many a script writes a blank line before the declaration, which may then only be an instruction.
    parser.write(hasBegun ? piece : piece.replace(/^(\s+<\?)xml(?=\s)/, '$1declaration'));
    hasBegun = true;
    yield;
  }
  parser.close();
}
