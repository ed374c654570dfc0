// Helps to send a generated file as a stream.

import { Readable } from 'node:stream';

/**
 * Makes a stream of the pieces, once the first piece is there. So a refusal comes before anything is sent or written.
 */
export async function streamAfterFirstPiece(pieces: AsyncGenerator<string | Uint8Array>): Promise<Readable> {
  const first = await pieces.next();
  async function* all(): AsyncGenerator<string | Uint8Array> {
    if (!first.done) yield first.value;
    yield* pieces;
  }
  return Readable.from(all());
}
