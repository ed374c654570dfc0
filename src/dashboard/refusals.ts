import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { messageOf, RowgraftError } from '../errors.js';
import type { Logger } from '../index.js';
import { NoSuchRun } from '../operations/control/control.js';
import { NoSuchUpload } from '../operations/uploads/uploads.js';
import { classifyError, isDatabaseError } from '../postgres/errors.js';
import { withoutPasswords } from '../text.js';

export class Refusal extends RowgraftError {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

function statusOf(error: FastifyError): number {
  if (classifyError(error) === 'transient') return 503;
  if (error instanceof NoSuchRun || error instanceof NoSuchUpload) return 404;
  return error.statusCode ?? (error instanceof RowgraftError ? 400 : 500);
}

export function replyWithError(
  log: Logger,
): (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => FastifyReply {
  return (error, request, reply) => {
    const status = statusOf(error);
    const message = withoutPasswords(messageOf(error));
    // The message may quote a cell.
    if (status === 500) log.error({ route: request.routeOptions.url, code: error.code }, 'a request failed');
    log.debug({ route: request.routeOptions.url, cause: message }, 'a request was refused');
    const told =
      status === 503
        ? `The database or the queues cannot be reached: ${message}`
        : status < 500 || isDatabaseError(error)
          ? message
          : 'An unexpected error. The log tells more at the level debug.';
    // The rest of a refused upload is not worth reading.
    if (!request.raw.complete) reply.header('connection', 'close');
    return reply.code(status).type('application/json').send({ error: told });
  };
}
