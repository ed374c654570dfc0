// Streams an uploaded file out of its request, so that a large file is never held in memory.

import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { message } from '../messages/catalogue.js';
import { HttpRefusal } from './refusals.js';

/** A request's body as a stream that fails at the limit, or if the client goes away before its end. */
export function limitedBody(request: IncomingMessage, limit: number): Readable {
  const check = (size: number): void => {
    if (size > limit) throw new HttpRefusal(413, message('upload-too-large', { limit }));
  };
  if (request.readableDidRead) {
    throw new HttpRefusal(
      415,
      'The server around the dashboard has read the file. Send it as application/octet-stream, and have no body parser take that type.',
    );
  }
  check(Number(request.headers['content-length'] ?? 0));
  async function* chunks(): AsyncGenerator<Buffer> {
    let size = 0;
    // The request is not destroyed when reading stops, because its connection must still carry the refusal.
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += chunk.length;
      check(size);
      yield chunk;
    }
  }
  return Readable.from(chunks());
}
