// Turns JSON text into tokens, line by line, so that each token has a line number.

import type { Token } from 'stream-json/core/parser.js';
import { messageOf } from '../../errors.js';
import { tokeniser } from '../../migrate/cells/json-values.js';
import type { SizeCheck } from '../limits.js';

/** Tokens take many times the room of their text, so they are made a little at a time. */
const SLICE_LENGTH = 1 << 16;

export class JsonSyntaxError extends Error {}

/** Gives `onToken` each token of the text that it is fed, and checks the limits on cell size and nesting. */
export class Scanner {
  private readonly tokens = tokeniser({ jsonStreaming: true });
  private depth = 0;
  /** How many characters have come since the last token. They belong to a value that has yet to end. */
  private sinceLastToken = 0;

  constructor(
    private readonly sizes: SizeCheck,
    private readonly onToken: (token: Token, line: number) => void,
  ) {}

  /** Takes a line, or a part of a line. Throws `JsonSyntaxError`. */
  feed(text: string, line: number): void {
    for (let start = 0; start < text.length; start += SLICE_LENGTH) {
      this.scan(text.slice(start, start + SLICE_LENGTH), line);
    }
  }

  /** Says that the text has ended. Throws `JsonSyntaxError` if a value is still open. */
  end(line: number): void {
    this.scan(undefined, line);
  }

  private scan(text: string | undefined, line: number): void {
    let tokens: readonly Token[];
    try {
      tokens = this.tokens(text);
    } catch (error) {
      const problem = text === undefined ? 'it ends too soon' : messageOf(error).replace(/^.*: /, '');
      throw new JsonSyntaxError(problem, { cause: error });
    }
    this.sinceLastToken = tokens.length > 0 ? 0 : this.sinceLastToken + (text?.length ?? 0);
    // The value may be a sixth as long as its text, since an escape takes six characters for one.
    this.sizes.check('cellSize', this.sinceLastToken / 6, line);
    for (const token of tokens) {
      if (token.name === 'startObject' || token.name === 'startArray') {
        this.depth++;
        this.sizes.check('nesting', this.depth, line);
      } else if (token.name === 'endObject' || token.name === 'endArray') {
        this.depth--;
      }
      this.onToken(token, line);
    }
  }
}

/** A line with its line end, or as much of the line as lies within one piece of the text. */
export interface LinePart {
  readonly text: string;
  readonly line: number;
}

/** Cuts each piece of a text after its line ends. */
export async function* lineParts(pieces: AsyncIterable<string>): AsyncGenerator<LinePart[]> {
  let line = 1;
  let isAfterCr = false;
  for await (const piece of pieces) {
    if (piece === '') continue;
    // A CRLF that is split between two pieces is one line end.
    const rest = isAfterCr && piece[0] === '\n' ? piece.slice(1) : piece;
    const texts = rest.match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [];
    isAfterCr = piece.endsWith('\r');
    yield texts.map((text) => {
      const part = { text, line };
      if (endsLine(text)) line++;
      return part;
    });
  }
}

export function endsLine(text: string): boolean {
  return text.endsWith('\n') || text.endsWith('\r');
}
