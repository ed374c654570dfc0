// Warns the program that calls the library of a slip that no summary would show.

import { type Logger, SILENT_LOGGER } from '../../logger.js';
import { fullText } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';

/** Logs a warning. If the program has given no logger, Node prints the warning on standard error. */
export function warnCaller(logger: Logger, warning: Message, facts: object = {}): void {
  const text = fullText(warning);
  if (logger === SILENT_LOGGER) process.emitWarning(text, { type: 'RowgraftWarning', code: warning.id });
  else logger.warn({ ...facts, id: warning.id }, text);
}
