// The errors about a single value. Code that converts a value knows nothing of the file, and throws `InvalidValue`. Its
// caller knows the file's column, and turns that error into the failure of a row.

import { fault, Refusal, RowError } from '../../errors.js';
import type { ArgsOf } from '../../messages/catalogue.js';
import type { VALUE_FAULTS } from '../../messages/en/value-faults.js';
import { clipped } from '../../text.js';

/** The error for a text that its column cannot take. `invalidValue` adds the name of the file's column. */
export class InvalidValue extends Refusal {}

/** The ids of the messages about a single value. */
type ValueFaultId = keyof typeof VALUE_FAULTS;

/** Makes the error for a value. `args` are what the message takes besides the value. */
export function badValue<Id extends ValueFaultId>(
  id: Id,
  value: string,
  args?: Omit<ArgsOf<Id>, 'value' | 'field'>,
): InvalidValue {
  return new InvalidValue({ id, args: { value: clipped(value), ...args } });
}

/** Copies an error, with another value in its message. A value that was rewritten must be shown as the file has it. */
export function aboutValue({ id, args }: InvalidValue, value: string): InvalidValue {
  return new InvalidValue({ id, args: { ...args, value: clipped(value) } });
}

/** Fails a row for a value. The message names the file's column, or the property if no column gave the value. */
export function invalidValue(field: string | null, property: string, { id, args }: InvalidValue): RowError {
  return new RowError(fault('invalid-value', field, { id, args: { field: field ?? property, ...args } }));
}

/** The error for a workbook's cell that holds an error, or a formula that was never calculated. */
export function sheetError(text: string): InvalidValue {
  return badValue(text[0] === '=' ? 'formula-without-result' : 'sheet-error', text);
}
