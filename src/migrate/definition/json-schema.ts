// Turns the zod schemas of `schema.ts` into the JSON Schema that editors use to check and complete a migration file.

import { z } from 'zod';

/**
 * Hand-written JSON Schema for the schemas whose transforms hide from zod what they accept. Zod schemas may be nested
 * in it.
 */
export const asJsonSchema = z.registry<Record<string, unknown>>();

/** The JSON Schema of what may be written for a zod schema, before any transform. */
export function jsonSchemaOf(schema: z.ZodType): Record<string, unknown> {
  const { $schema: _, ...generated } = z.toJSONSchema(schema, {
    target: 'draft-7',
    io: 'input',
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      const given = asJsonSchema.get(zodSchema);
      if (!given) return;
      for (const key of Object.keys(jsonSchema)) if (key !== 'description') delete jsonSchema[key];
      const expanded = JSON.stringify(given, (_key, value: unknown) =>
        value instanceof z.ZodType ? jsonSchemaOf(value) : value,
      );
      Object.assign(jsonSchema, JSON.parse(expanded));
    },
  });
  return generated;
}
