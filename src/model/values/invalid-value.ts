import { fault, Refusal, RowError } from '../../errors.js';
import type { ArgsOf } from '../../messages/catalogue.js';
import type { VALUE_FAULTS } from '../../messages/en/value-faults.js';
import { clipped } from '../../text.js';

/** A text that its column cannot take. It does not know the file's column yet: `invalidValue` adds that. */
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

/** Says the same of another text: the one that the file has, where it was rewritten before it was checked. */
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
