// Adds the subtypes of a declared model, in which a whole hierarchy of types shares one table.

import { columnNamed } from './names.js';
import { type CompiledModel, isA, type RecordType, storedType } from './types.js';
import { canonicalText } from './values/canonical.js';

/** Adds the types of each hierarchy. They use the very same column, key and reference objects as their table's type. */
export function addSubtypes(model: CompiledModel): void {
  for (const stored of model.types) {
    const { hierarchy } = stored.spec;
    if (!hierarchy) continue;
    for (const { name, abstract, ...spec } of hierarchy.subtypes) {
      const supertype = model.subtypes.find((other) => other.name === spec.supertype);
      const inherited = supertype?.subtype;
      const discriminator = columnNamed(stored, hierarchy.discriminator);
      const columns = stored.columns.filter(
        (column) =>
          column === discriminator || spec.columns.includes(column.name) || supertype?.columns.includes(column),
      );
      const defaults = new Map(inherited?.defaults);
      for (const [property, text] of Object.entries(spec.defaults)) {
        const column = columnNamed(stored, property);
        defaults.set(column, canonicalText(column, text));
      }
      const mandatory = [
        ...(inherited?.mandatory ?? []),
        ...spec.mandatory.map((property) => columnNamed(stored, property)),
      ];
      const subtype = { stored, supertype, abstract, discriminator, mandatory, defaults };
      model.subtypes.push({ ...stored, name, columns, subtype } satisfies RecordType);
    }
  }
}

/** Gives each subtype the references and keys of its table that apply to it. */
export function shareReferences(model: CompiledModel): void {
  for (const type of model.subtypes) {
    const { references, keys } = storedType(type);
    type.references = references.filter(({ source }) => isA(type, source));
    type.keys = keys.filter((key) => key.columns.every((column) => type.columns.includes(column)));
  }
}
