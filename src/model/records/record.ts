// Makes records. Each type gets a class whose prototype has an accessor for each reference, so that setting one side of
// a relation also sets the other.

import { inspect } from 'node:util';
import { RowgraftError } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import { propertyNamed } from '../names.js';
import { declaredName, isReference, type RecordType } from '../types.js';
import { LiveCollection } from './collection.js';
import { assign } from './links.js';
import { printRecord, printWhole } from './printing.js';
import { RecordState, referencedRecord, valuesOf } from './state.js';

const classes = new WeakMap<RecordType, new (type: RecordType) => object>();

function classOf(type: RecordType): new (type: RecordType) => object {
  const RecordClass = class extends RecordState {};
  const prototype = RecordClass.prototype as object;
  Reflect.deleteProperty(prototype, 'constructor');
  for (const reference of type.references) {
    Object.defineProperty(prototype, reference.property, {
      get(this: object) {
        return reference.many ? new LiveCollection(this, reference) : referencedRecord(this, reference);
      },
      set(this: object, value: unknown) {
        assign(this, reference, value);
      },
    });
  }
  Object.assign(prototype, {
    [Symbol.toStringTag]: declaredName(type),
    [Symbol.toPrimitive](this: object) {
      return printRecord(this);
    },
    [inspect.custom](this: object) {
      return printWhole(this);
    },
  });
  return RecordClass;
}

/** Makes a record with nothing set. The type may be abstract, as for a record that is only to be found. */
export function blankRecord(type: RecordType): object {
  const RecordClass = getOrAdd(classes, type, () => classOf(type));
  return new RecordClass(type);
}

export function makeRecord(type: RecordType, properties: object = {}): object {
  if (type.subtype?.abstract) throw new RowgraftError(`${type.name} is abstract: make one of its subtypes`);
  const record = blankRecord(type);
  for (const [name, value] of Object.entries(properties)) {
    const property = propertyNamed(type, name);
    if (value !== undefined) valuesOf(record)[isReference(property) ? property.property : property.name] = value;
  }
  return record;
}
