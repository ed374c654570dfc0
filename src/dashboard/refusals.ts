// Turns whatever a request throws into an HTTP status and a JSON reply, without giving away passwords or internals.

import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { messageOf, Refusal, RowgraftError } from '../errors.js';
import type { Logger } from '../index.js';
import { hasId, message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import { NoSuchRun } from '../operations/control/control.js';
import { NoSuchUpload } from '../operations/uploads/uploads.js';
import { classifyError, isDatabaseError } from '../postgres/errors.js';
import { withoutPasswords } from '../text.js';
import type { ErrorReply } from './replies.js';

/** The refusal of a request, with the HTTP status that answers it. */
export class HttpRefusal extends Refusal {
  constructor(
    readonly statusCode: number,
    reason: string | Message,
  ) {
    super(typeof reason === 'string' ? message('refused', { detail: reason }) : reason);
  }
}

function statusOf(error: FastifyError): number {
  if (classifyError(error) === 'transient') return 503;
  if (error instanceof NoSuchRun || error instanceof NoSuchUpload) return 404;
  return error.statusCode ?? (error instanceof RowgraftError ? 400 : 500);
}

/** Returns the dashboard's error handler for Fastify. */
export function replyWithError(
  log: Logger,
): (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => FastifyReply {
  return (error, request, reply) => {
    const status = statusOf(error);
    const text = withoutPasswords(messageOf(error));
    // The message may quote a customer's cell, so it is logged only at the level debug.
    if (status === 500) log.error({ route: request.routeOptions.url, code: error.code }, 'a request failed');
    log.debug({ route: request.routeOptions.url, cause: text }, 'a request was refused');

    // The rest of a refused upload is not worth reading.
    if (!request.raw.complete) reply.header('connection', 'close');
    return reply
      .code(status)
      .type('application/json')
      .send(errorBody(error, status, text));
  };
}

/**
 * The reply to a failed request. Where the error is data, the page words it for its own readers from `id` and `args`.
 */
function errorBody(error: Error, status: number, text: string): ErrorReply {
  if (status === 503) return { error: `The database or the queues cannot be reached: ${text}` };
  if (status >= 500 && !isDatabaseError(error)) {
    return { error: 'An unexpected error. The log tells more at the level debug.' };
  }
  // A message's arguments are sent unchanged. So if a password had to be taken out of the text, they are not sent.
  const hasData = error instanceof Refusal && !hasId(error, 'refused') && error.message === text;
  return hasData ? { error: text, id: error.id, args: error.args } : { error: text };
}
